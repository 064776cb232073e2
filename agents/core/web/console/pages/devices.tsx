import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { plural } from "../../../../../src/common/text.ts";
import type { PointRow } from "../../../driver/contract.ts";
import { api, useLive } from "../api.ts";
import { Badge, Card, Dialog, Fault, Row, Rows } from "../parts/basics.tsx";
import { Chart } from "../parts/chart.tsx";
import { HoldDialog, readingText, useLivePoint } from "../parts/holds.tsx";
import { Points } from "../parts/points.tsx";
import { TAGS_REFRESH, TagFilter, TagLinks, tagsText, useTagTerms } from "../parts/tags.tsx";
import { lengthText, linkTo, usePlace, useSite } from "../site.ts";

const WORST_FIRST = ["failing", "partial", "waiting", "ok"];
const MOST_SHOWN = 200;

function PointDialog({ point: chosen, onClose }: { point: PointRow; onClose(): void }): JSX.Element {
  const point = useLivePoint(chosen);
  const { may, status } = useSite();
  const [isHolding, setHolding] = useState(false);
  if (isHolding) return <HoldDialog point={point} onClose={onClose} />;
  return (
    <Dialog title={point.topic} onClose={onClose}>
      <p class="figure">{readingText(point)}</p>
      <Fault text={point.error ?? point.warning ?? undefined} />
      <TagLinks tags={point.tags} onFollow={onClose} />
      <Chart topics={[point.topic]} type="line" range={{ span: 86_400_000 }} height={160} />
      <div class="side">
        <a class="button" href={linkTo("trends", [["topic", point.topic]])}>
          Open in Trends
        </a>
        {point.writable && may("writer") && !status.read_only && (
          <button type="button" class="primary" onClick={() => setHolding(true)}>
            Hold…
          </button>
        )}
      </div>
    </Dialog>
  );
}

export function Devices(): JSX.Element {
  const { devices } = useSite().status;
  const chosen = usePlace().query.get("device") ?? undefined;
  const [point, setPoint] = useState<PointRow>();
  const [search, setSearch] = useState("");
  const tag = useTagTerms();
  const tagged = useLive(
    async () => tag.length > 0 && new Set((await api("get /devices", { tag })).map(({ path }) => path)),
    tag,
    TAGS_REFRESH,
  );
  const isTagged = ({ path }: { path: string }): boolean =>
    tag.length === 0 || (tagged.data ? tagged.data.has(path) : false);
  const matching = devices
    .filter(isTagged)
    .filter(({ path }) => (chosen === undefined ? path.toLowerCase().includes(search.toLowerCase()) : path === chosen));
  const shown = matching
    .sort((a, b) => WORST_FIRST.indexOf(a.state) - WORST_FIRST.indexOf(b.state))
    .slice(0, MOST_SHOWN);
  return (
    <div class="grid lopsided">
      <Card title="Devices" aside={chosen !== undefined && <a href={linkTo("devices")}>Show all</a>}>
        {chosen === undefined ? <TagFilter /> : <TagLinks tags={shown[0]?.tags} />}
        <Fault text={tagged.error?.message} />
        {chosen === undefined && devices.length > 8 && (
          <div class="search">
            <input
              type="search"
              aria-label="Search devices"
              placeholder="Search devices"
              value={search}
              onInput={(event) => setSearch(event.currentTarget.value)}
            />
            <small>
              {shown.length} of {devices.length}
            </small>
          </div>
        )}
        <div class="scrolling">
          <Rows items={shown} empty={devices.length > 0 ? "No device matches." : "The site has no devices yet."}>
            {({ path, state, driver, points, interval_ms, last_error, warning, tags }) => (
              <Row
                key={path}
                name={path}
                href={linkTo("devices", [["device", path]])}
                note={
                  (state === "ok" ? warning : last_error) ??
                  `${driver}, ${plural(points, "point")}, every ${interval_ms < 1000 ? `${interval_ms}ms` : lengthText(interval_ms)}${tags ? ` · ${tagsText(tags)}` : ""}`
                }
              >
                <Badge state={state} />
              </Row>
            )}
          </Rows>
        </div>
      </Card>
      <Card title="Points">
        <Points device={chosen} tag={tag} onChoose={setPoint} />
      </Card>
      {point && <PointDialog point={point} onClose={() => setPoint(undefined)} />}
    </div>
  );
}
