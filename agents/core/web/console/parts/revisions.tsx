// What is about to change in the site's files, and the changes that can be gone back on.

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Revision, SiteFiles, Verdict } from "../../../../../src/site/editing/site-editor.ts";
import { api, useAction, useLive } from "../api.ts";
import { useSite } from "../site.ts";
import { Card, Dialog, Form, Loaded, Row, Rows } from "./basics.tsx";
import { Difference } from "./editor.tsx";

const MOST_LISTED = 30;

type Keys = { base: SiteFiles; onDone(told: string): void };

function requireOk({ ok, problems }: Verdict): void {
  if (!ok) throw new Error(`Nothing was changed. ${problems.find(({ severity }) => severity === "error")?.message}`);
}

function Differences({ base, files }: { base: SiteFiles; files: Record<string, string> }): JSX.Element {
  const pairs = Object.entries(files).map(([name, after]) => ({
    name,
    after,
    before: base.files.find(({ path }) => path === name)?.text ?? "",
  }));
  return (
    <>
      {pairs.map(
        ({ name, ...texts }) =>
          texts.before !== texts.after && (
            <div key={name}>
              <strong>{name}</strong>
              <Difference {...texts} />
            </div>
          ),
      )}
    </>
  );
}

export function Review({
  base,
  files,
  changes,
  onDone,
  onClose,
}: Keys & { files: Record<string, string>; changes: readonly string[]; onClose(): void }): JSX.Element {
  const apply = (): Promise<void> =>
    api("put /config", { base: base.version, files })
      .then(requireOk)
      .then(() => onDone("The changes are applied."));
  return (
    <Dialog title="Review changes" onClose={onClose}>
      <Form action={useAction()} submit="Apply" onSubmit={apply}>
        <p>
          {changes.length > 0
            ? `In the gateway: ${changes.slice(0, MOST_LISTED).join(", ")}${changes.length > MOST_LISTED ? ", and more" : ""}.`
            : "Nothing changes in the gateway."}
        </p>
        {changes.includes("setting http changed") && (
          <p class="notice warn">
            The gateway's console restarts. With another address, you must open it there. With no "http", it is gone.
          </p>
        )}
        <Differences base={base} files={files} />
      </Form>
    </Dialog>
  );
}

function RollBack({
  base,
  revision: { id, by, time },
  onDone,
  onClose,
}: Keys & { revision: Revision; onClose(): void }): JSX.Element {
  const { timeText } = useSite();
  const live = useLive(() => api("get /config/revisions/{id}", { id }), id);
  const rollBack = (): Promise<void> =>
    api("post /config/rollback", { base: base.version, revision: id })
      .then(requireOk)
      .then(() => onDone("It is rolled back."));
  return (
    <Dialog title="Roll back" onClose={onClose}>
      <Form action={useAction()} submit="Confirm roll back" onSubmit={rollBack}>
        <p>
          The files go back to how they were before {by} changed them at {timeText(time)}. This can itself be rolled
          back.
        </p>
        <Loaded live={live}>{(files) => <Differences base={base} files={files} />}</Loaded>
      </Form>
    </Dialog>
  );
}

export function Revisions({ isDirty, ...keys }: Keys & { isDirty: boolean }): JSX.Element {
  const { timeText } = useSite();
  const [chosen, setChosen] = useState<Revision>();
  return (
    <Card title="Earlier versions">
      <Rows items={keys.base.revisions} empty="Nothing has been changed from the console yet.">
        {(revision) => (
          <Row
            key={revision.id}
            name={`${revision.by}, ${timeText(revision.time)}`}
            note={revision.changes.slice(0, 8).join(", ") || "Only comments or layout"}
          >
            <button type="button" disabled={isDirty} onClick={() => setChosen(revision)}>
              Roll back
            </button>
          </Row>
        )}
      </Rows>
      {chosen && <RollBack {...keys} revision={chosen} onClose={() => setChosen(undefined)} />}
    </Card>
  );
}
