import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { SwapResult } from "../../../energy/contract.ts";
import { momentText } from "../../../energy/figure-text.ts";
import { api, slowApi, useAction, useLive } from "../api.ts";
import { useSite } from "../site.ts";
import { Card, Dialog, Field, Form, Loaded, Row, Rows } from "./basics.tsx";
import { ConfirmButton } from "./confirm-button.tsx";

interface SwapProps {
  topics: readonly string[];
  /** The counter to offer first. */
  chosen: string | undefined;
  onChange(): void;
}

function Outcome({ result: { topic, at, found } }: { result: SwapResult }): JSX.Element {
  return (
    <p class={`notice ${found ? "good" : "warn"}`} role="status">
      Recorded a swap of {topic} on {momentText(at)}.{" "}
      {found
        ? `The readings go from ${found.before[1]} to ${found.after[1]}, and ${found.counted} is counted between them.`
        : "No readings fit these two numbers yet. That is so until the new meter has been read. If it has been, check the numbers and the time, and record the swap again."}
    </p>
  );
}

function SwapDialog({ topics, chosen, onChange, onClose }: SwapProps & { onClose(): void }): JSX.Element {
  const { status } = useSite();
  const action = useAction();
  const [result, setResult] = useState<SwapResult>();
  async function record({ topic = "", at, ...readings }: Record<string, string>): Promise<void> {
    const [old = Number.NaN, first = Number.NaN] = [readings.old, readings.new].map((text) =>
      Number(text?.trim() || "none"),
    );
    if (!Number.isFinite(old) || !Number.isFinite(first))
      throw new Error("Each reading must be a number, written like 48211.6.");
    setResult(await slowApi("post /energy/swaps", { topic, old, new: first, at: at || undefined }));
    onChange();
  }
  return (
    <Dialog title="Record a meter swap" onClose={onClose}>
      {result ? (
        <Outcome result={result} />
      ) : (
        <Form action={action} submit="Record" onSubmit={record}>
          <Field label="Counter" name="topic" choices={topics} value={chosen} />
          <Field label="Last reading of the old meter" name="old" required />
          <Field label="First reading of the new meter" name="new" required />
          <Field label={`When, in ${status.timezone}`} name="at" type="datetime-local" />
          <small>With no time, it is looked for in the last two months of readings.</small>
        </Form>
      )}
    </Dialog>
  );
}

export function MeterSwaps(props: SwapProps): JSX.Element {
  const [isAsking, setAsking] = useState(false);
  const live = useLive(() => api("get /energy/swaps"), null);
  function onChange(): void {
    live.refresh();
    props.onChange();
  }
  const button = useSite().may("writer") && (
    <button type="button" onClick={() => setAsking(true)}>
      Record a swap
    </button>
  );
  return (
    <Card title="Meter swaps" aside={button}>
      <Loaded live={live}>
        {(swaps) => (
          <Rows items={[...swaps].reverse()} empty="None is recorded.">
            {({ topic, at, old, new: first, by }) => (
              <Row key={`${topic} ${at}`} name={topic} note={`${momentText(at)} · from ${old} to ${first} · by ${by}`}>
                <ConfirmButton
                  label="Remove"
                  question={`Reports will no longer join the two meters of ${topic} on ${momentText(at)}.`}
                  live={{ ...live, refresh: onChange }}
                  onConfirm={() => api("delete /energy/swaps", { topic, at })}
                />
              </Row>
            )}
          </Rows>
        )}
      </Loaded>
      {isAsking && <SwapDialog {...props} onChange={onChange} onClose={() => setAsking(false)} />}
    </Card>
  );
}
