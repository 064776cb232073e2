// A utility's events, and what the units will do about them.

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
import type { PointPurpose } from "./config.ts";
import type { DemandResponseContract } from "./contract.ts";
import type { Phase, Step } from "./plan.ts";
import type { UnitStatus } from "./unit.ts";

const STATES: Record<UnitStatus["state"], string> = {
  precool: "pre-cooling",
  event: "shedding",
  return: "returning",
  normal: "normal",
  override: "overridden",
  unoccupied: "unoccupied",
  failing: "failing",
};
const PHASES: Record<Phase, string> = {
  precool: "Pre-cool",
  event: "Event",
  return: "Return",
  normal: "Normal running",
};
const SETTINGS: [PointPurpose, string, units: string][] = [
  ["cooling_stpt", "cooling", "°"],
  ["heating_stpt", "heating", "°"],
  ["cooling_fan_sp1", "fan", "%"],
  ["min_damper_stpt", "damper", "%"],
  ["cooling_stage_diff", "second stage", "° later"],
];

function Plan({ plan, isFollowed }: { plan: Step[]; isFollowed: boolean }): JSX.Element {
  const { timeText, now } = useSite();
  const current = plan.findLast(({ at }) => at <= now());
  return (
    <Rows items={plan.slice(current ? plan.indexOf(current) : 0)} empty="">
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

function Body({ identity }: CardProps): JSX.Element {
  const agent = agentClient<DemandResponseContract>(identity);
  const { timeText, now } = useSite();
  const live = useLive(() => agent.status(), null, 3000);
  return (
    <Loaded live={live}>
      {({ events, units }) => (
        <>
          <Rows
            items={matchingFirst(events, ({ dropped, end }) => !dropped && now() < end)}
            empty="No event is planned."
          >
            {({ id, start, end, dropped }) => (
              <Row key={id} name={`Event ${id}`} note={`${timeText(start)} to ${timeText(end)}`}>
                <Badge state={dropped ?? (now() < start ? "planned" : now() < end ? "active" : "over")} />
              </Row>
            )}
          </Rows>
          {units.map(({ device, state, zone, plan, error, override }, at) => (
            <div key={device}>
              <ul class="rows">
                <Row
                  name={device}
                  note={[
                    zone !== null && `The zone is at ${zone}°.`,
                    override &&
                      `Stood down${override.by ? ` by ${override.by}` : ""} until ${timeText(override.until)}.`,
                  ]
                    .filter(Boolean)
                    .join(" ")}
                >
                  <Badge state={STATES[state]} />
                  {override ? (
                    <ConfirmButton
                      label="Stand by"
                      question={`Let ${device} follow its plan again?`}
                      live={live}
                      onConfirm={() => agent.stand_by({ device })}
                    />
                  ) : (
                    plan.length > 0 && (
                      <ConfirmButton
                        label="Stand down"
                        question={`Run ${device} as normal for the rest of the day? It starts at once, which may make a peak. The utility is not told.`}
                        live={live}
                        onConfirm={() => agent.stand_down({ device })}
                      />
                    )
                  )}
                </Row>
              </ul>
              <Fault text={error ?? undefined} />
              {plan.length > 0 && (
                <details open={at === 0}>
                  <summary>The plan</summary>
                  <Plan plan={plan} isFollowed={Object.hasOwn(PHASES, state)} />
                </details>
              )}
            </div>
          ))}
        </>
      )}
    </Loaded>
  );
}

export const card: AppCard = { title: "Demand response", Body };
