import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { api, hostApi, useAction, useLive } from "../api.ts";
import { valueText } from "../site.ts";
import { Card, Fault, Field, Form, Row, Rows, Tabs } from "./basics.tsx";

export interface SurveyAddition {
  yaml: string;
  /** The site's device that its points are for. */
  device?: string | undefined;
  registry?: string | undefined;
}

export function SurveyCard({
  devices,
  onAdd,
}: {
  devices: readonly string[];
  onAdd(finding: SurveyAddition): Promise<void>;
}): JSX.Element {
  const [chosen, setKind] = useState<string>();
  // The serving host is asked, since a fleet's gateway may be of a release that has no such route.
  const { data: forms = [] } = useLive(() => hostApi("get /survey/forms"), null);
  const form = forms.find((one) => one.kind === chosen) ?? forms[0];
  const kind = form?.kind ?? "";
  const [network, setNetwork] = useState<string>();
  const [isRunning, setRunning] = useState(false);
  const [action, adding] = [useAction(), useAction()];
  const { data: survey, refresh } = useLive(
    async () => {
      const latest = await api("get /survey");
      setRunning(latest?.running ?? false);
      return latest;
    },
    null,
    isRunning ? 500 : undefined,
  );
  async function start(fields: Record<string, string>): Promise<void> {
    const { target, ...options } = Object.fromEntries(Object.entries(fields).filter(([, value]) => value?.trim()));
    setNetwork(options.network);
    await api("post /survey", { kind, target, options });
    refresh();
  }
  const result = survey?.result ?? {};
  const device = devices.find((path) => `${survey?.target}/`.startsWith(`${path}/`));
  const finding = result.yaml
    ? { yaml: result.yaml, registry: result.registry }
    : result.point && device
      ? { yaml: result.point, device }
      : undefined;
  const properties = Object.entries({
    ...result.properties,
    ...(result.priority_array && { priorityArray: result.priority_array }),
  });
  const text =
    result.yaml ?? (result.lines ?? properties.map(([name, value]) => `${name}: ${valueText(value)}`)).join("\n");
  return (
    <Card
      title="Find equipment"
      aside={
        <Tabs
          label="Kind of search"
          choices={forms.map(({ kind, title }) => [kind, title] as const)}
          chosen={kind}
          onChoose={setKind}
        />
      }
    >
      <Form key={kind} wide action={{ ...action, busy: action.busy || isRunning }} submit="Start" onSubmit={start}>
        {form?.fields.map(({ name, label, example }) => (
          <Field key={name} name={name} label={label} placeholder={example} required={name === "target"} />
        ))}
      </Form>
      {survey?.kind === kind && (
        <div class="stack">
          <p role="status" class={isRunning ? "loading" : undefined}>
            {/* A gateway of the first release gives only `said`. */}
            {survey.status ?? survey.said.trim().split("\n").at(-1)}
          </p>
          {isRunning && (
            <button type="button" onClick={() => adding.run(() => api("delete /survey"))}>
              Stop early
            </button>
          )}
          {result.devices && (
            <Rows items={result.devices} empty="No device answered.">
              {({ device_id, address, router, name, vendor, model }) => (
                <Row
                  key={address}
                  name={name || `Device ${device_id}`}
                  note={[`device ${device_id}`, address, vendor, model].filter(Boolean).join(", ")}
                >
                  <button
                    type="button"
                    onClick={() =>
                      action.run(() => start({ target: router ? String(device_id) : address, network: network ?? "" }))
                    }
                  >
                    Read its points
                  </button>
                </Row>
              )}
            </Rows>
          )}
          {text && <pre>{text}</pre>}
          <Fault text={adding.error} />
          {finding && (
            <button type="button" class="primary" onClick={() => adding.run(() => onAdd(finding))}>
              Add to the site
            </button>
          )}
        </div>
      )}
    </Card>
  );
}
