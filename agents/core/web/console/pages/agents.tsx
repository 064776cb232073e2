import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { formatDuration } from "../../../../../src/common/duration.ts";
import { fromJson } from "../../../../../src/common/json.ts";
import { plural } from "../../../../../src/common/text.ts";
import type { Envelope } from "../../../../../src/kernel/bus.ts";
import type { AgentStatus } from "../../../../../src/kernel/supervised-agent.ts";
import type { AgentRow } from "../../../manager/contract.ts";
import { api, urlOf, useAction, useLive } from "../api.ts";
import { Badge, Card, Dialog, Empty, Fault, Loaded, Row, Rows } from "../parts/basics.tsx";
import { Install } from "../parts/install.tsx";
import { useSite, valueText } from "../site.ts";

const [MESSAGES_KEPT, LONGEST_MESSAGE] = [50, 400];
/** Milliseconds. A busy bus is drawn in batches. */
const DRAW_EVERY = 300;

function Logs({ identity, onClose }: { identity: string; onClose(): void }): JSX.Element {
  const { timeText } = useSite();
  const live = useLive(() => api("get /logs/{identity}", { identity }), identity, 1000);
  return (
    <Dialog title={`Log of ${identity}`} onClose={onClose}>
      <Loaded live={live}>
        {(lines) =>
          lines.length === 0 ? (
            <Empty>It has logged nothing since the gateway started.</Empty>
          ) : (
            <pre class="log">
              {[...lines]
                .reverse()
                .map(({ time, level, message }) => `${timeText(time)}  ${level}  ${message}\n`)
                .join("")}
            </pre>
          )
        }
      </Loaded>
    </Dialog>
  );
}

function Bus(): JSX.Element {
  const [prefix, setPrefix] = useState("");
  const [isOn, setOn] = useState(false);
  const [messages, setMessages] = useState<{ id: number; data: string }[]>([]);
  useEffect(() => {
    if (!isOn) return undefined;
    let [latest, count]: [typeof messages, number] = [[], 0];
    const source = new EventSource(urlOf("get /events", { prefix }));
    source.onmessage = ({ data }) => {
      latest = [{ id: count++, data }, ...latest.slice(0, MESSAGES_KEPT - 1)];
    };
    const timer = setInterval(() => setMessages(latest), DRAW_EVERY);
    return () => {
      source.close();
      clearInterval(timer);
    };
  }, [isOn, prefix]);
  return (
    <Card title="The bus, live">
      <div class="search">
        <input
          type="search"
          aria-label="Topics that start with"
          placeholder="Topics that start with…"
          autocapitalize="off"
          value={prefix}
          onChange={(event) => setPrefix(event.currentTarget.value)}
        />
        <button type="button" class={isOn ? undefined : "primary"} onClick={() => setOn(!isOn)}>
          {isOn ? "Pause" : "Listen"}
        </button>
      </div>
      <div class="scrolling">
        <Rows
          items={messages}
          empty={isOn ? "Nothing has been published there yet." : "Listen, to see messages as they are published."}
        >
          {({ id, data }) => {
            const { topic, sender, message } = fromJson(data) as Envelope;
            return (
              <Row
                key={id}
                name={topic}
                note={
                  <code>
                    {sender}: {valueText(message).slice(0, LONGEST_MESSAGE)}
                  </code>
                }
              />
            );
          }}
        </Rows>
      </div>
    </Card>
  );
}

export function Agents(): JSX.Element {
  const { may, status } = useSite();
  const live = useLive(() => api("get /agents"), null, 2000);
  const action = useAction();
  const [isInstalling, setInstalling] = useState(false);
  const [logsOf, setLogsOf] = useState<string>();
  const act = (uuid: string, verb: "start" | "stop" | "restart"): void =>
    action.run(() => api("post /agents/{agent}", { agent: uuid, action: verb }).finally(live.refresh));
  const rowOf = (
    { identity, state, alarms, cpu_ms, busy_ms, inbox, restarts, joined }: AgentRow | AgentStatus,
    buttons?: JSX.Element,
  ): JSX.Element => (
    <Row
      key={identity}
      name={identity}
      note={
        <>
          CPU {formatDuration(cpu_ms ?? busy_ms)}, inbox {inbox}, {plural(restarts, "restart")}
          {joined === false && ", not on the bus"}
          {alarms[0] && <span class="bad"> · {alarms[0].text}</span>}
        </>
      }
    >
      <Badge state={state} />
      {may("admin") && buttons}
      {may("admin") && (
        <button type="button" aria-label={`Log of ${identity}`} onClick={() => setLogsOf(identity)}>
          Log
        </button>
      )}
    </Row>
  );
  return (
    <div class="grid">
      <div class="stack">
        <Card
          title="The site's agents"
          aside={
            may("admin") && (
              <button type="button" onClick={() => setInstalling(true)}>
                Install…
              </button>
            )
          }
        >
          <Fault text={action.error} />
          <Loaded live={live}>
            {(rows) => (
              <Rows items={rows} empty='There are none. The site file and "plenum agent install" add them.'>
                {(row) => {
                  const verb = row.state === "stopped" ? "Start" : "Stop";
                  return rowOf(
                    row,
                    <button
                      type="button"
                      disabled={action.busy}
                      aria-label={`${verb} ${row.identity}`}
                      onClick={() => act(row.uuid, verb === "Start" ? "start" : "stop")}
                    >
                      {verb}
                    </button>,
                  );
                }}
              </Rows>
            )}
          </Loaded>
        </Card>
        <Card title="Built in">
          <Rows
            items={status.agents.filter(({ identity }) => /^(platform|control|config)(\.|$)/.test(identity))}
            empty=""
          >
            {(agent) => rowOf(agent)}
          </Rows>
        </Card>
      </div>
      <Bus />
      {isInstalling && (
        <Install
          onClose={() => {
            setInstalling(false);
            live.refresh();
          }}
        />
      )}
      {logsOf && <Logs identity={logsOf} onClose={() => setLogsOf(undefined)} />}
    </div>
  );
}
