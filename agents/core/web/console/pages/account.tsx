import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Role } from "../../../../../src/common/roles.ts";
import { ROLES } from "../../../../../src/common/roles.ts";
import { plural } from "../../../../../src/common/text.ts";
import { api, connection, useAction, useLive } from "../api.ts";
import { Card, Dialog, Fault, Field, Form, Loaded, Row, Rows, Tabs } from "../parts/basics.tsx";
import { useSite } from "../site.ts";

const THEMES = [
  ["auto", "Automatic"],
  ["light", "Light"],
  ["dark", "Dark"],
] as const;

export function applyTheme(): void {
  const chosen = localStorage.getItem("theme") ?? "auto";
  document.documentElement.dataset.theme =
    chosen === "auto" ? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light") : chosen;
  dispatchEvent(new Event("theme"));
}

function Users(): JSX.Element {
  const { principal } = useSite();
  const live = useLive(() => api("get /users"), null, 10_000);
  const action = useAction();
  const [dialog, setDialog] = useState<{ removing?: string }>();
  const close = (): void => action.run(() => setDialog(undefined));
  const then = (work: Promise<unknown>): Promise<void> => work.then(live.refresh).then(() => setDialog(undefined));
  return (
    <Card
      title="Users"
      aside={
        <button type="button" onClick={() => setDialog({})}>
          Add a user
        </button>
      }
    >
      {!dialog && <Fault text={action.error} />}
      <Loaded live={live}>
        {(users) => (
          <Rows items={users} empty="There are none.">
            {({ name, role, sessions }) => (
              <Row key={name} name={name} note={`${role}, ${plural(sessions, "session")}`}>
                <button
                  type="button"
                  disabled={sessions === 0}
                  aria-label={`Log ${name} out`}
                  onClick={() => action.run(() => then(api("delete /sessions/{name}", { name })))}
                >
                  End sessions
                </button>
                {name !== principal.name && (
                  <button type="button" aria-label={`Remove ${name}`} onClick={() => setDialog({ removing: name })}>
                    Remove
                  </button>
                )}
              </Row>
            )}
          </Rows>
        )}
      </Loaded>
      {dialog && (
        <Dialog title={dialog.removing ? `Remove ${dialog.removing}` : "Add a user"} onClose={close}>
          {dialog.removing ? (
            <Form
              action={action}
              submit="Confirm"
              onSubmit={() => then(api("delete /users/{name}", { name: dialog.removing ?? "" }))}
            >
              <p>They are logged out at once.</p>
            </Form>
          ) : (
            <Form
              action={action}
              submit="Add"
              onSubmit={({ name = "", password = "", role }) =>
                then(api("post /users", { name, password, role: role as Role }))
              }
            >
              <Field label="Name" name="name" autocomplete="off" required />
              <Field label="Their password" name="password" type="password" autocomplete="new-password" required />
              <Field label="Role" name="role" choices={ROLES} />
            </Form>
          )}
        </Dialog>
      )}
    </Card>
  );
}

export function Account(): JSX.Element {
  const { principal, may, status } = useSite();
  const [theme, setTheme] = useState(localStorage.getItem("theme") ?? "auto");
  const [changes, setChanges] = useState(0);
  const leaving = useAction();
  function choose(chosen: string): void {
    localStorage.setItem("theme", chosen);
    setTheme(chosen);
    applyTheme();
  }
  return (
    <div class="grid">
      <div class="stack">
        <Card
          title={`${principal.name}, ${principal.role}`}
          aside={
            <button
              type="button"
              onClick={() =>
                leaving.run(() => api("delete /session").then(() => connection.dispatchEvent(new Event("logged-out"))))
              }
            >
              Log out
            </button>
          }
        >
          <Fault text={leaving.error} />
          <Tabs label="Theme" choices={THEMES} chosen={theme as "auto"} onChoose={choose} />
          <small>
            Plenum {status.version}. Times are in {status.timezone}. <a href="api/v1/openapi.json">The API</a>
          </small>
        </Card>
        <Card title="Password">
          {changes > 0 && (
            <p class="notice good" role="status">
              It is changed, and your other sessions are ended.
            </p>
          )}
          <Form
            key={changes}
            action={useAction()}
            submit="Change it"
            onSubmit={({ old = "", password = "" }) =>
              api("put /password", { old, password }).then(() => setChanges(changes + 1))
            }
          >
            <Field label="Present password" name="old" type="password" autocomplete="current-password" required />
            <Field label="New password" name="password" type="password" autocomplete="new-password" required />
          </Form>
        </Card>
      </div>
      {may("admin") && <Users />}
    </div>
  );
}
