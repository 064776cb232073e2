import type { JSX } from "preact";
import {
  type AppCard,
  agentClient,
  Badge,
  type CardProps,
  ConfirmButton,
  Fault,
  Loaded,
  matchingFirst,
  Row,
  Rows,
  useLive,
  useSite,
} from "../../core/web/console/card-api.ts";
import type { OpenadrContract, VenStatus } from "./contract.ts";

const isOpen = ({ status }: { status: string }): boolean => status !== "cancelled" && status !== "completed";

type ListedEvent = VenStatus["events"][number];

/** What becomes of an open event, beyond its answer. */
function outlookOf({ opt, objection, cancelled, test, agents }: ListedEvent): string[] {
  if (cancelled) return ["cancelled, and ends after a random delay"];
  if (objection) return [objection];
  if (opt === "out" || test) return [];
  const intents = Object.entries(agents).map(([agent, refusal]) =>
    refusal ? `for ${agent}, ${refusal}` : `${agent} follows it`,
  );
  return intents.length > 0 ? intents : ["no agent has said that it follows it"];
}

function Body({ identity }: CardProps): JSX.Element {
  const agent = agentClient<OpenadrContract>(identity);
  const { timeText } = useSite();
  const live = useLive(() => agent.status(), null, 3000);
  return (
    <Loaded live={live}>
      {({ events, error, ven_id, vtn_id }) => (
        <>
          <Fault text={error ?? undefined} />
          <Rows items={matchingFirst(events, isOpen)} empty="The utility has sent no event.">
            {(event) => {
              const { id, start, end, status, opt, test, objection } = event;
              const period = `${timeText(start)} to ${end ? timeText(end) : "further notice"}`;
              const warning = opt === "out" && objection ? " Plenum may not act on it." : "";
              const other = opt === "in" ? "out" : "in";
              return (
                <Row
                  key={id}
                  name={`${test ? "Test event" : "Event"} ${id}`}
                  note={[period, `opted ${opt}`, ...(isOpen(event) ? outlookOf(event) : [])].join(" · ")}
                >
                  <Badge state={status} />
                  {isOpen({ status }) && (
                    <ConfirmButton
                      label={`Opt ${other}`}
                      question={`Tell the utility that this site opts ${other}, for event ${id}?${warning}`}
                      live={live}
                      onConfirm={() => agent[`opt_${other}`]({ event_id: id })}
                    />
                  )}
                </Row>
              );
            }}
          </Rows>
          {ven_id && (
            <small>
              Registered with {vtn_id} as {ven_id}
            </small>
          )}
        </>
      )}
    </Loaded>
  );
}

export const card: AppCard = { title: "Utility events", Body };
