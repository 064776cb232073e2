// A utility's events, and what the units will do about them.
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { DrStatus } from "../../../../apps/demand-response/index.ts";
import type { Phase, Role, Step } from "../../../../apps/demand-response/plan.ts";
import type { UnitStatus } from "../../../../apps/demand-response/unit.ts";
import type { VenStatus } from "../../../../apps/openadr/index.ts";
import { call, type Live, useAction, useLive } from "../api.ts";
import { useSite } from "../site.ts";
import { Badge, Dialog, Fault, Form, Loaded, Row, Rows } from "./basics.tsx";

const STATES: Record<UnitStatus["state"], string> = {
  precool: "pre-cooling",
  event: "shedding",
  return: "returning",
  normal: "normal",
  override: "overridden",
  unoccupied: "unoccupied",
};
const PHASES: Record<Phase, string> = {
  precool: "Pre-cool",
  event: "Event",
  return: "Return",
  normal: "Normal running",
};
const SETTINGS: [Role, string, units: string][] = [
  ["cooling_stpt", "cooling", "°"],
  ["heating_stpt", "heating", "°"],
  ["cooling_fan_sp1", "fan", "%"],
  ["min_damper_stpt", "damper", "%"],
  ["cooling_stage_diff", "second stage", "° later"],
];

const isOpen = ({ status }: { status: string }): boolean => status !== "cancelled" && status !== "completed";
const liveFirst = <Event,>(events: Event[], isLive: (event: Event) => boolean): Event[] =>
  [...events].sort((a, b) => Number(isLive(b)) - Number(isLive(a)));

/** A button that asks first, since it moves equipment. */
function Order({
  words,
  question,
  live,
  give,
}: {
  words: string;
  question: string;
  live: Live<unknown>;
  give(): Promise<unknown>;
}): JSX.Element | null {
  const [isAsking, setAsking] = useState(false);
  const action = useAction();
  const submit = async (): Promise<void> => {
    await give();
    setAsking(false);
    live.refresh();
  };
  if (!useSite().may("writer")) return null;
  return (
    <>
      <button type="button" onClick={() => setAsking(true)}>
        {words}
      </button>
      {isAsking && (
        <Dialog title={words} onClose={() => setAsking(false)}>
          <Form action={action} submit={words} onSubmit={submit} wide>
            <p>{question}</p>
          </Form>
        </Dialog>
      )}
    </>
  );
}

function Plan({ plan, isFollowed }: { plan: Step[]; isFollowed: boolean }): JSX.Element {
  const { timeText, now } = useSite();
  const current = plan.findLast(({ at }) => at <= now());
  return (
    <Rows items={plan} empty="">
      {(step) => (
        <Row
          key={step.at}
          name={`${timeText(step.at)} · ${PHASES[step.phase]}`}
          note={SETTINGS.flatMap(([role, title, units]) =>
            role in step.values ? `${title} ${step.values[role]}${units}` : [],
          ).join(", ")}
        >
          {isFollowed && step === current && <span class="badge warn">now</span>}
        </Row>
      )}
    </Rows>
  );
}

export function Demand({ identity }: { identity: string }): JSX.Element {
  const { timeText, now } = useSite();
  const live = useLive(() => call<DrStatus>(identity, "status"), null, 3000);
  return (
    <Loaded live={live}>
      {({ events, units }) => (
        <>
          <Rows items={liveFirst(events, ({ dropped, end }) => !dropped && now() < end)} empty="No event is planned.">
            {({ id, start, end, dropped }) => (
              <Row key={id} name={`Event ${id}`} note={`${timeText(start)} to ${timeText(end)}`}>
                <Badge state={dropped ?? (now() < start ? "planned" : now() < end ? "active" : "over")} />
              </Row>
            )}
          </Rows>
          {units.map(({ device, state, zone, plan, error }, at) => (
            <div key={device}>
              <ul class="rows">
                <Row name={device} note={zone !== null && `The zone is at ${zone}°`}>
                  <Badge state={STATES[state]} />
                  {state === "override" ? (
                    <Order
                      words="Stand by"
                      question={`Let ${device} follow its plan again?`}
                      live={live}
                      give={() => call(identity, "stand_by", device)}
                    />
                  ) : (
                    plan.length > 0 && (
                      <Order
                        words="Stand down"
                        question={`Run ${device} as normal for the rest of the day? The utility is not told.`}
                        live={live}
                        give={() => call(identity, "stand_down", device)}
                      />
                    )
                  )}
                </Row>
              </ul>
              <Fault text={error ?? undefined} />
              {plan.length > 0 && (
                <details open={at === 0}>
                  <summary>The plan</summary>
                  <Plan plan={plan} isFollowed={state !== "override" && state !== "unoccupied"} />
                </details>
              )}
            </div>
          ))}
        </>
      )}
    </Loaded>
  );
}

export function Events({ identity }: { identity: string }): JSX.Element {
  const { timeText } = useSite();
  const live = useLive(() => call<VenStatus>(identity, "status"), null, 3000);
  return (
    <Loaded live={live}>
      {({ events, error, ven_id, vtn_id }) => (
        <>
          <Fault text={error ?? undefined} />
          <Rows items={liveFirst(events, isOpen)} empty="The utility has sent no event.">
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
                    <Order
                      words={`Opt ${other}`}
                      question={`Tell the utility that this site opts ${other}, for event ${id}?`}
                      live={live}
                      give={() => call(identity, `opt_${other}`, id)}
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
