import { applyPatch, structuredPatch } from "diff";
import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { SerialQueue } from "../../../../../src/common/serial-queue.ts";
import { plural } from "../../../../../src/common/text.ts";
import type { SiteFiles } from "../../../../../src/site/editing/site-editor.ts";
import { type ApiError, api, GATEWAY, useAction, useLive } from "../api.ts";
import { Card, Empty, Fault, Loaded, Tabs } from "../parts/basics.tsx";
import { Editor } from "../parts/editor.tsx";
import { Review, Revisions } from "../parts/revisions.tsx";
import { type SurveyAddition, SurveyCard } from "../parts/survey.tsx";
import { useSite } from "../site.ts";

/** Milliseconds after the last key. */
const PAUSE = 400;
/** A check of a large site takes the gateway seconds, so it is asked for one at a time. */
const checks = new SerialQueue();

/** An edit outlasts a visit to another page, and a new login. */
let draft: { base: SiteFiles; edits: Record<string, string> } | undefined;
addEventListener("beforeunload", (event) => draft && event.preventDefault());

/** Lays an edit over the files as they are now. */
function rebased(old: SiteFiles, edits: Record<string, string>, base: SiteFiles): Record<string, string> {
  const entries = Object.entries(edits).map(([name, text]) => {
    const [was = "", is = ""] = [old, base].map(({ files }) => files.find(({ path }) => path === name)?.text);
    const merged = applyPatch(is, structuredPatch(name, name, was, text, "", "", { context: 1 }), { fuzzFactor: 1 });
    if (merged === false)
      throw new Error(`Both of you changed the same lines of ${name}. Copy what you need, and then load theirs.`);
    return [name, merged];
  });
  return Object.fromEntries(entries);
}

function Files({ base, onDone }: { base: SiteFiles; onDone(told: string): void }): JSX.Element {
  const { status } = useSite();
  const saved = new Map(base.files.map(({ path, text }) => [path, text]));
  const sitePath = base.files[0]?.path ?? "";
  const [edits, setEdits] = useState(draft?.edits ?? {});
  const [path, setPath] = useState(sitePath);
  const [isReviewing, setReviewing] = useState(false);
  const action = useAction();
  const changed = Object.fromEntries(Object.entries(edits).filter(([name, text]) => text !== saved.get(name)));
  const isDirty = Object.keys(changed).length > 0;
  const textOf = (name: string): string => edits[name] ?? saved.get(name) ?? "";
  useEffect(() => {
    draft = isDirty ? { base, edits } : undefined;
  }, [edits]);
  const checked = useLive(async (isWanted) => {
    await new Promise((resolve) => setTimeout(resolve, PAUSE));
    return checks.run(async () =>
      isWanted()
        ? { ...(await api("post /config/check", { base: base.version, files: changed })), of: edits }
        : undefined,
    );
  }, changed);
  const verdict = checked.error ? undefined : checked.data;
  const isCurrent = JSON.stringify(verdict?.of) === JSON.stringify(edits) || !isDirty;
  const errorsIn = (name?: string): number =>
    verdict?.problems.filter(({ file, severity }) => severity === "error" && file === (name ?? file)).length ?? 0;
  const finish = (told: string): void => {
    draft = undefined;
    onDone(told);
  };
  function closeReview(): void {
    setReviewing(false);
    checked.refresh();
  }
  async function merge(): Promise<void> {
    const theirs = await api("get /config");
    draft = { base: theirs, edits: rebased(base, changed, theirs) };
    onDone("Your edit now lies over theirs. Review it before you apply it.");
  }
  async function add({ yaml, device, registry }: SurveyAddition): Promise<void> {
    const named = /registry: (\S+)/.exec(yaml)?.[1] ?? "";
    let file = named;
    for (let count = 2; saved.has(file) || file in edits; count++) file = named.replace(".csv", `-${count}.csv`);
    const { text } = await api("post /config/merge", {
      text: textOf(sitePath),
      yaml: registry ? yaml.replace(named, file) : yaml,
      device,
    });
    setEdits({ ...edits, [sitePath]: text, ...(registry && { [file]: registry }) });
    setPath(sitePath);
    scrollTo(0, 0);
  }
  // A registry or template that the site names, and that is not there yet, can be started here.
  const missing =
    verdict?.problems.flatMap(
      ({ message }) => /^cannot read (?:.*\/)?(\S+\.(?:csv|ya?ml)): no such file/.exec(message)?.[1] ?? [],
    ) ?? [];
  const names = [
    ...new Set([
      ...saved.keys(),
      ...Object.keys(edits),
      ...missing.flatMap(
        (name) =>
          new RegExp(`[\\w./-]*${name.replace(/\W/g, "\\$&")}`).exec(textOf(sitePath))?.[0].replace(/^\.\//, "") ?? [],
      ),
    ]),
  ];
  const isConflict = (checked.error as ApiError | undefined)?.code === "Conflict";
  return (
    <>
      <Card
        title="Site files"
        aside={
          <Tabs
            label="File"
            choices={names.map((name) => [name, `${name}${errorsIn(name) > 0 ? " ⚠" : name in changed ? " •" : ""}`])}
            chosen={path}
            onChoose={setPath}
          />
        }
      >
        {!base.writable && (
          <p class="notice warn">
            The gateway may not write its site's folder, so edits cannot be applied from here. The manual's page on the
            console says how to allow it.
          </p>
        )}
        <Editor
          key={path}
          path={path}
          text={textOf(path)}
          problems={verdict?.problems.filter(({ file }) => file === path) ?? []}
          onEdit={(text) => setEdits({ ...edits, [path]: text })}
        />
        <Fault text={action.error ?? checked.error?.message} />
        <div class="side start">
          <button
            type="button"
            class="primary"
            disabled={!isDirty || !isCurrent || !verdict?.ok || !base.writable}
            onClick={() => setReviewing(true)}
          >
            Review changes
          </button>
          {isConflict && isDirty && (
            <button type="button" onClick={() => action.run(merge)}>
              Merge with theirs
            </button>
          )}
          <button type="button" disabled={!isDirty && !isConflict} onClick={() => finish("")}>
            {isConflict ? "Load theirs" : "Discard"}
          </button>
          <small role="status">
            {checked.error
              ? ""
              : !verdict || !isCurrent
                ? "Checking…"
                : errorsIn() > 0
                  ? `${plural(errorsIn(), "error")} to correct.`
                  : "No errors."}
          </small>
        </div>
      </Card>
      <div class="grid">
        <SurveyCard devices={status.devices.map((device) => device.path)} onAdd={add} />
        <Revisions base={base} isDirty={isDirty} onDone={finish} />
      </div>
      {isReviewing && (
        <Review base={base} files={changed} changes={verdict?.changes ?? []} onDone={finish} onClose={closeReview} />
      )}
    </>
  );
}

export function Config(): JSX.Element {
  const { may, refresh } = useSite();
  const [done, setDone] = useState({ round: 0, told: "" });
  const live = useLive(
    async () => ({
      base: may("admin") ? (draft?.base ?? (await api("get /config").catch(() => api("get /config")))) : undefined,
      round: done.round,
    }),
    done.round,
  );
  function onDone(told: string): void {
    setDone({ round: done.round + 1, told });
    refresh();
  }
  return (
    <>
      {done.told && (
        <p class="notice good" role="status">
          {done.told}
        </p>
      )}
      <Loaded live={live}>
        {({ base, round }) =>
          !base ? (
            <Empty>The config needs the role admin{GATEWAY && ", from Central and from this gateway"}.</Empty>
          ) : round === done.round ? (
            <Files key={round} base={base} onDone={onDone} />
          ) : (
            <p class="empty loading">Loading…</p>
          )
        }
      </Loaded>
    </>
  );
}
