import type { JSX } from "preact";
import type { ManagerContract } from "../../../manager/contract.ts";
import { agentClient, base64Of, useAction } from "../api.ts";
import { Dialog, Field, Form } from "./basics.tsx";

/** Bytes in each request. */
const PIECE = 1 << 18;
const IF_THERE = [
  ["keep", "Refuse, or number the new one"],
  ["replace", "Replace it, and keep its state"],
] as const;

const manager = agentClient<ManagerContract>("platform.agents");

export function Install({ onClose }: { onClose(): void }): JSX.Element {
  async function install({ identity, there }: Record<string, string>, [file = new Blob()]: Blob[]): Promise<void> {
    const id = String(Math.random());
    for (let at = 0; at === 0 || at < file.size; at += PIECE)
      await manager.upload({ id, data: await base64Of(file.slice(at, at + PIECE)) });
    const row = await manager.install({
      upload: id,
      identity: identity || undefined,
      enable: true,
      force: there === "replace",
    });
    if (row) await manager.start({ agent: row.uuid });
    onClose();
  }
  return (
    <Dialog title="Install an agent" onClose={onClose}>
      <Form action={useAction()} submit="Install and start" onSubmit={install}>
        <Field label='Package, from "plenum pkg package"' name="package" type="file" required />
        <Field label="Identity" name="identity" placeholder="the package's name" />
        <Field label="If an agent has that identity" name="there" choices={IF_THERE} />
      </Form>
    </Dialog>
  );
}
