import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Rollout } from "../../../central/rollout-plan.ts";
import { api, base64Of, useAction, useLive } from "../api.ts";
import { Badge, Card, Dialog, Empty, Fault, Field, Form, Loaded, Row, Rows, Tabs } from "../parts/basics.tsx";
import { gatewayLink, useSite } from "../site.ts";

const KINDS = [
  ["config", "Config"],
  ["package", "Agent package"],
] as const;
const WATCHES = [
  ["5s", "5 seconds"],
  ["30s", "30 seconds"],
  ["5m", "5 minutes"],
  ["1h", "1 hour"],
] as const;
const TELLING_FIRST = ["failed", "applying", "waiting", "checked", "skipped", "done"];
const MOST_SHOWN = 50;

function Starting({ onClose }: { onClose(): void }): JSX.Element {
  const [kind, setKind] = useState<Rollout["kind"]>("config");
  const fleet = useLive(() => api("get /fleet", { limit: 1 }), null);
  const action = useAction();
  async function start(
    { label = "", watch, patch, folder = "", identity }: Record<string, string>,
    files: File[],
  ): Promise<void> {
    const texts = async () =>
      Promise.all(files.map(async (file) => [`${folder.replace(/(?<=[^/])$/, "/")}${file.name}`, await file.text()]));
    const change =
      kind === "config"
        ? { patch, files: Object.fromEntries(await texts()) }
        : { package: await base64Of(files[0] as File), identity: identity || undefined };
    await api("post /fleet/rollouts", { label, watch, ...change });
    onClose();
  }
  return (
    <Dialog title="Start a rollout" onClose={onClose}>
      <Tabs label="Kind" choices={KINDS} chosen={kind} onChoose={setKind} />
      <Loaded live={fleet}>
        {({ labels }) =>
          labels.length === 0 ? (
            <Empty>A rollout goes to the gateways that have a label. Give some one first.</Empty>
          ) : (
            <Form key={kind} action={action} submit="Roll out" onSubmit={start}>
              <Field label="To the label" name="label" choices={labels} />
              {kind === "config" ? (
                <>
                  <label>
                    <span>YAML to lay over each site file. null removes a key</span>
                    <textarea
                      name="patch"
                      rows={6}
                      placeholder={"historian:\n  max_age: 730d"}
                      spellcheck={false}
                      autocapitalize="off"
                    />
                  </label>
                  <Field label="Registries or templates to go with it" name="files" type="file" multiple />
                  <Field label="Their folder" name="folder" placeholder="the site file's" />
                </>
              ) : (
                <>
                  <Field label="Package" name="package" type="file" required />
                  <Field label="Identity" name="identity" placeholder="the package's name" />
                </>
              )}
              <Field label="Each gateway watches for faults for" name="watch" choices={WATCHES} value="30s" />
              <small>
                Each checks it first. Then one gets it, then more. It stops at the first failure, which that gateway
                rolls back.
              </small>
            </Form>
          )
        }
      </Loaded>
    </Dialog>
  );
}

function Progress({
  rollout: { id, kind, label, by, time, state, targets },
  onChange,
}: {
  rollout: Rollout;
  onChange(): void;
}): JSX.Element {
  const { timeText } = useSite();
  const action = useAction();
  const shown = targets
    .toSorted((a, b) => TELLING_FIRST.indexOf(a.state) - TELLING_FIRST.indexOf(b.state))
    .slice(0, MOST_SHOWN);
  const cancel = state === "running" && (
    <button type="button" onClick={() => action.run(() => api("delete /fleet/rollouts/{id}", { id }).then(onChange))}>
      Cancel
    </button>
  );
  return (
    <Card
      title={`${kind === "config" ? "Config" : "Package"} to ${label}`}
      aside={
        <div class="side">
          <Badge state={state} />
          {cancel}
        </div>
      }
    >
      <small>
        By {by}, {timeText(time)}. {targets.filter((one) => one.state === "done").length} of {targets.length} done.
      </small>
      <Fault text={action.error} />
      <div class="scrolling">
        <Rows items={shown} empty="">
          {(one) => (
            <Row
              key={one.name}
              name={one.name}
              href={gatewayLink(one.name)}
              note={one.detail || (one.state === "waiting" && "It is checked when it is online.")}
            >
              <Badge state={one.state} />
            </Row>
          )}
        </Rows>
      </div>
    </Card>
  );
}

export function Rollouts(): JSX.Element {
  const { may } = useSite();
  const [isStarting, setStarting] = useState(false);
  const live = useLive(async () => (may("admin") ? api("get /fleet/rollouts") : []), isStarting, 2000);
  if (!may("admin")) return <Empty>Rollouts need the role admin.</Empty>;
  return (
    <>
      <div class="side start">
        <button type="button" class="primary" onClick={() => setStarting(true)}>
          Start a rollout
        </button>
      </div>
      <Loaded live={live}>
        {(all) =>
          all.length === 0 ? (
            <Empty>There has been none yet.</Empty>
          ) : (
            <div class="grid">
              {all.slice(0, 20).map((rollout) => (
                <Progress key={rollout.id} rollout={rollout} onChange={live.refresh} />
              ))}
            </div>
          )
        }
      </Loaded>
      {isStarting && <Starting onClose={() => setStarting(false)} />}
    </>
  );
}
