import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { type Live, useAction } from "../api.ts";
import { useSite } from "../site.ts";
import { Dialog, Form } from "./basics.tsx";

/** For writers: a button that asks first, since it moves equipment or changes a bill. */
export function ConfirmButton({
  label,
  question,
  live,
  onConfirm,
}: {
  label: string;
  question: string;
  live: Live<unknown>;
  onConfirm(): Promise<unknown>;
}): JSX.Element | null {
  const [isAsking, setAsking] = useState(false);
  const action = useAction();
  const submit = async (): Promise<void> => {
    await onConfirm();
    setAsking(false);
    live.refresh();
  };
  if (!useSite().may("writer")) return null;
  return (
    <>
      <button type="button" onClick={() => setAsking(true)}>
        {label}
      </button>
      {isAsking && (
        <Dialog title={label} onClose={() => setAsking(false)}>
          <Form action={action} submit={label} onSubmit={submit} wide>
            <p>{question}</p>
          </Form>
        </Dialog>
      )}
    </>
  );
}
