import type { ComponentChildren, JSX } from "preact";
import type { EnergyRow } from "../../../energy/contract.ts";
import { coverageText, momentText, quantityText } from "../../../energy/figure-text.ts";

/** On a phone each row becomes a block, whose cells are named by their `data-label`. */
export function EnergyTable({
  heading,
  rows,
  nameOf,
}: {
  heading: string;
  rows: readonly EnergyRow[];
  nameOf(row: EnergyRow): ComponentChildren;
}): JSX.Element {
  const highest = new Map<string, number>();
  for (const { units, consumption } of rows) highest.set(units, Math.max(highest.get(units) ?? 0, consumption ?? 0));
  return (
    <table class="energy">
      <thead>
        <tr>
          <th>{heading}</th>
          <th>Consumption</th>
          <th>Peak demand</th>
          <th>Coverage</th>
        </tr>
      </thead>
      {rows.map((row) => {
        const { topic, from, consumption, estimated, units, peak_demand, peak_at, peak_note, coverage } = row;
        const notes = peak_note ? [...row.notes, peak_note] : row.notes;
        return (
          <tbody key={`${topic} ${from} ${units}`}>
            <tr>
              <th scope="row">
                {nameOf(row)}
                {consumption !== null && <meter aria-hidden="true" value={consumption} max={highest.get(units) || 1} />}
              </th>
              <td data-label="Consumption">
                {quantityText(consumption, units)}
                {estimated > 0 && <small>{quantityText(estimated, units)} estimated</small>}
              </td>
              <td data-label="Peak demand">
                {quantityText(peak_demand, row.demand_units)}
                {peak_at && <small>{momentText(peak_at)}</small>}
              </td>
              <td data-label="Coverage">
                <span class={`badge ${coverage === 1 ? "good" : "warn"}`}>{coverageText(coverage)}</span>
              </td>
            </tr>
            {notes.length > 0 && (
              <tr>
                <td colSpan={4} class="notes">
                  {notes.map((note) => (
                    <small key={note}>{note}</small>
                  ))}
                </td>
              </tr>
            )}
          </tbody>
        );
      })}
    </table>
  );
}
