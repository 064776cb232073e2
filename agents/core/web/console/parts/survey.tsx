import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Survey } from "../../surveys.ts";
import { get, send, useAction, useLive } from "../api.ts";
import { valueText } from "../site.ts";
import { Card, Fault, Field, Form, Row, Rows, Tabs } from "./basics.tsx";

export interface Finding {
  yaml: string;
  /** The site's device that its points are for. */
  device?: string | undefined;
  registry?: string | undefined;
}

interface Result {
  yaml?: string | null;
  registry?: string;
  devices?: { device_id: number; address: string; router?: string; name: string; vendor: string; model: string }[];
  lines?: string[];
  point?: string | null;
  properties?: Record<string, unknown>;
  priority_array?: unknown[] | null;
}

const KINDS = [
  ["modbus", "Scan Modbus"],
  ["bacnet", "Scan BACnet"],
  ["probe", "Probe"],
] as const;
const FIELDS: Record<Survey["kind"], [name: string, label: string, example: string][]> = {
  modbus: [
    ["target", "Line, port or host", "/dev/rs485-0 or 192.0.2.40:502"],
    ["units", "Units", "all, or like 1-10"],
  ],
  bacnet: [
    ["network", "Network", "the site's, or 192.0.2.2/24"],
    ["at", "Only this address", "any"],
  ],
  probe: [
    ["target", "Device, point or host", "store/meter"],
    ["unit", "Unit", "the device's"],
    ["address", "Registers", "like 0-99"],
    ["expect", "Its display shows", "like 230"],
    ["object", "BACnet object", "like analogValue:3"],
  ],
};

export function SurveyCard({
  devices,
  onAdd,
}: {
  devices: readonly string[];
  onAdd(finding: Finding): Promise<void>;
}): JSX.Element {
  const [kind, setKind] = useState<Survey["kind"]>("modbus");
  const [network, setNetwork] = useState<string>();
  const [isRunning, setRunning] = useState(false);
  const [action, adding] = [useAction(), useAction()];
  const { data: survey, refresh } = useLive(
    async () => {
      const latest = await get<Survey | null>("survey");
      setRunning(latest?.running ?? false);
      return latest;
    },
    null,
    isRunning ? 500 : undefined,
  );
  async function start(fields: Record<string, string | undefined>): Promise<void> {
    const { target, ...options } = Object.fromEntries(Object.entries(fields).filter(([, value]) => value?.trim()));
    setNetwork(options.network);
    await send("POST", "survey", { kind, target, options });
    refresh();
  }
  const result = (survey?.result ?? {}) as Result;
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
      aside={<Tabs label="Kind of search" choices={KINDS} chosen={kind} onChoose={setKind} />}
    >
      <Form key={kind} wide action={{ ...action, busy: action.busy || isRunning }} submit="Start" onSubmit={start}>
        {FIELDS[kind].map(([name, label, example]) => (
          <Field key={name} name={name} label={label} placeholder={example} required={name === "target"} />
        ))}
      </Form>
      {survey?.kind === kind && (
        <div class="stack">
          <p role="status" class={isRunning ? "loading" : undefined}>
            {survey.said
              .trim()
              .split("\n")
              .at(-1)
              ?.replace(/ (Paste this|"plenum scan).*/, "") || (isRunning ? "Starting…" : "Done.")}
          </p>
          {isRunning && (
            <button type="button" onClick={() => adding.run(() => send("DELETE", "survey"))}>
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
                    onClick={() => action.run(() => start({ target: router ? String(device_id) : address, network }))}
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
