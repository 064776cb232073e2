import type { JSX } from "preact";
import { hostApi, useAction } from "../api.ts";
import { Field, Form } from "../parts/basics.tsx";
import { usePlace } from "../site.ts";

export function Login({ hasUsers, onDone }: { hasUsers: boolean; onDone(): void }): JSX.Element {
  const link = /^setup\/(.+)/.exec(usePlace().page)?.[1];
  const action = useAction();
  async function enter({ name = "", password = "" }: Record<string, string>): Promise<void> {
    await (link ? hostApi("post /setup", { name, password, link }) : hostApi("post /session", { name, password }));
    if (link) location.replace("#/");
    onDone();
  }
  return (
    <main class="login card">
      <img src="icon.svg" alt="" width={44} height={44} />
      <h1>{link ? "Make the first admin" : "Log in to Plenum"}</h1>
      {link || hasUsers ? (
        <Form action={action} submit={link ? "Create admin" : "Log in"} onSubmit={enter}>
          <Field label="Name" name="name" autocomplete="username" required />
          <Field
            label={link ? "Password, of 8 characters or more" : "Password"}
            name="password"
            type="password"
            autocomplete={link ? "new-password" : "current-password"}
            required
          />
        </Form>
      ) : (
        <p>
          Nobody can log in yet. On the gateway, run <code>sudo plenum user link</code> and open the link that it
          prints.
        </p>
      )}
      {link && hasUsers && <a href="#/">Log in as a user that is already there</a>}
    </main>
  );
}
