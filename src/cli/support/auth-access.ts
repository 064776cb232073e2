import type { AuthContract } from "../../../agents/core/auth/contract.ts";
import { authService } from "../../../agents/core/auth/index.ts";
import { COMMAND_IDENTITY } from "../../common/topics.ts";
import { type ClientOf, clientOf } from "../../kernel/client.ts";
import { type CommonOptions, homeToAsk } from "./command.ts";
import { withState } from "./state-access.ts";

/** Works on state.db itself, so the gateway need not be running. */
export const withAuth = <Result>(
  options: CommonOptions,
  work: (auth: ClientOf<AuthContract>) => Promise<Result>,
): Promise<Result> =>
  withState(homeToAsk(options), (state) =>
    work(clientOf<AuthContract>(authService({ state, now: Date.now }, COMMAND_IDENTITY), "auth")),
  );
