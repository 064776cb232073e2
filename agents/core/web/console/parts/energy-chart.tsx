import { h, type JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { type Bar, chartShapes, legendOf } from "../../../energy/bar-chart.ts";

const HEIGHT = 200;

/** It is laid out for its width, so that its text is as large on a phone as on a desktop. */
export function EnergyChart({ title, bars }: { title: string; bars: readonly Bar[] }): JSX.Element {
  const figure = useRef<HTMLElement>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(Math.floor(entry?.contentRect.width ?? 0)));
    observer.observe(figure.current as HTMLElement);
    return () => observer.disconnect();
  }, []);
  const shapes = width > 0 ? chartShapes(bars, width, HEIGHT) : [];
  return (
    <figure ref={figure} class="bars">
      <strong>{title}</strong>
      <svg width="100%" height={HEIGHT} role="img" aria-label={title}>
        {shapes.map(({ tag, attributes, text, title }) => h(tag, attributes, title && <title>{title}</title>, text))}
      </svg>
      <figcaption>
        {legendOf(bars).map(([name, words]) => (
          <span key={name} class={name}>
            {words}
          </span>
        ))}
      </figcaption>
    </figure>
  );
}
