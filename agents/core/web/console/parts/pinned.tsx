import type { JSX } from "preact";
import type { PinnedChart } from "../../routes/charts.ts";
import { api, GATEWAY, useAction, useLive } from "../api.ts";
import { gatewayLink, linkTo, useSite } from "../site.ts";
import { Card, Empty, Fault } from "./basics.tsx";
import { Chart } from "./chart.tsx";

export function Pinned({ empty }: { empty?: string }): JSX.Element {
  const { may } = useSite();
  const live = useLive(() => api("get /charts"), null, 30_000);
  const action = useAction();
  function cardOf({ id, title, topics, type, span_ms, refresh_ms, gateway: named }: PinnedChart): JSX.Element {
    // One gateway's list must not lead to another gateway.
    const gateway = GATEWAY === undefined ? named : undefined;
    const link = linkTo("trends", [
      ...topics.map((topic): [string, string] => ["topic", topic]),
      ["span", String(span_ms)],
      ["type", type],
    ]);
    const unpin = (): Promise<void> => api("delete /charts/{id}", { id }).then(live.refresh);
    const aside = (
      <div class="side">
        <a href={gateway ? gatewayLink(gateway, link) : link}>Open</a>
        {may("writer") && (
          <button type="button" onClick={() => action.run(unpin)}>
            Unpin
          </button>
        )}
      </div>
    );
    return (
      <Card key={id} title={gateway ? `${gateway}: ${title}` : title} aside={aside}>
        <Chart
          gateway={gateway}
          topics={topics}
          type={type}
          range={{ span: span_ms }}
          refresh={refresh_ms}
          height={200}
        />
      </Card>
    );
  }
  return (
    <>
      <Fault text={action.error} />
      {empty && live.data?.length === 0 && <Empty>{empty}</Empty>}
      <div class="grid">{live.data?.map(cardOf)}</div>
    </>
  );
}
