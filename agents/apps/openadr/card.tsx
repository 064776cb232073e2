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
import type { OpenadrContract } from "./contract.ts";

const isOpen = ({ status }: { status: string }): boolean => status !== "cancelled" && status !== "completed";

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
            {({ id, start, end, status, opt, test }) => {
              const other = opt === "in" ? "out" : "in";
              return (
                <Row
                  key={id}
                  name={`${test ? "Test event" : "Event"} ${id}`}
                  note={`${timeText(start)} to ${end ? timeText(end) : "further notice"} · opted ${opt}`}
                >
                  <Badge state={status} />
                  {isOpen({ status }) && (
                    <ConfirmButton
                      label={`Opt ${other}`}
                      question={`Tell the utility that this site opts ${other}, for event ${id}?`}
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
