import { z } from "zod";
import { ROLES, type Role } from "../../../src/common/roles.ts";
import { defineContract, returns } from "../../../src/kernel/contract.ts";
import type { User } from "./users.ts";

export interface UserRow extends User {
  /** The number of the user's open sessions. */
  sessions: number;
}

export interface TokenRow {
  name: string;
  role: Role;
  created: string;
  read_only: boolean;
}

const [name, role] = [z.string(), z.enum(ROLES)];
/** The limits of a request's fields. The service has stricter rules, with better messages. */
export const [nameField, passwordField] = [z.string().max(64), z.string().max(1024)];

/** It has no identity on the bus. The web server and the command line each call it in their own process. */
export const authContract = defineContract({
  methods: {
    list_users: {
      result: returns<UserRow[]>(),
      role: "admin",
      http: { route: "get /users", summary: "The users, with their roles and open sessions." },
    },
    /** `sha512` is a password's hash, as VOLTTRON Central has it, in place of `password`. */
    add_user: {
      params: { name, role, password: z.string().default(""), sha512: z.string().optional() },
      result: returns(),
      role: "admin",
      http: {
        route: "post /users",
        summary: "Adds a user.",
        params: { name: nameField, password: passwordField, role },
      },
    },
    remove_user: {
      params: { name },
      result: returns(),
      role: "admin",
      http: { route: "delete /users/{name}", summary: "Removes a user.", params: { name: nameField } },
    },
    /** It also ends the user's sessions. */
    set_password: { params: { name, password: z.string() }, result: returns(), role: "admin" },
    end_sessions: {
      params: { name },
      result: returns(),
      role: "admin",
      http: {
        route: "delete /sessions/{name}",
        summary: "Ends all of a user's sessions.",
        params: { name: nameField },
      },
    },
    /** The path of a one-time link that makes the first admin. Null once there is an admin. */
    create_setup_link: { result: returns<string | null>(), role: "admin" },

    list_tokens: { result: returns<TokenRow[]>(), role: "admin" },
    /** Gives the token, of which only a hash is kept. */
    create_token: { params: { name, role }, result: returns<string>(), role: "admin" },
    revoke_token: { params: { name }, result: returns(), role: "admin" },
  },
});
export type AuthContract = typeof authContract;
