import { openLibzmq } from "#host/libzmq.ts";
import { PlenumError } from "../../common/errors.ts";
import { lazily } from "../../common/lazily.ts";
import { EINTR } from "../libc.ts";

const SYMBOLS = {
  zmq_bind: { args: ["ptr", "ptr"], returns: "i32" },
  zmq_close: { args: ["ptr"], returns: "i32" },
  zmq_connect: { args: ["ptr", "ptr"], returns: "i32" },
  zmq_ctx_new: { args: [], returns: "ptr" },
  zmq_ctx_term: { args: ["ptr"], returns: "i32" },
  zmq_errno: { args: [], returns: "i32" },
  zmq_getsockopt: { args: ["ptr", "i32", "ptr", "ptr"], returns: "i32" },
  zmq_msg_close: { args: ["ptr"], returns: "i32" },
  zmq_msg_data: { args: ["ptr"], returns: "ptr" },
  zmq_msg_gets: { args: ["ptr", "ptr"], returns: "cstring" },
  zmq_msg_init: { args: ["ptr"], returns: "i32" },
  zmq_msg_init_data: { args: ["ptr", "ptr", "size", "ptr", "ptr"], returns: "i32" },
  zmq_msg_more: { args: ["ptr"], returns: "i32" },
  zmq_msg_recv: { args: ["ptr", "ptr", "i32"], returns: "i32" },
  zmq_msg_send: { args: ["ptr", "ptr", "i32"], returns: "i32" },
  zmq_send: { args: ["ptr", "ptr", "size", "i32"], returns: "i32" },
  zmq_setsockopt: { args: ["ptr", "i32", "ptr", "size"], returns: "i32" },
  zmq_socket: { args: ["ptr", "i32"], returns: "ptr" },
  zmq_socket_monitor: { args: ["ptr", "ptr", "i32"], returns: "i32" },
  zmq_strerror: { args: ["i32"], returns: "cstring" },
} as const;

export const libzmq = lazily(() => openLibzmq(SYMBOLS));

/** A `zmq_msg_t`. */
export type ZmqMessage = BigUint64Array;

export const newMessage = (): ZmqMessage => new BigUint64Array(new ArrayBuffer(64));

export const cString = (text: string): Buffer => Buffer.from(`${text}\0`);

export const lastError = (): PlenumError =>
  new PlenumError("ZmqError", String(libzmq().zmq_strerror(libzmq().zmq_errno())).toLowerCase());

/** Any call may be cut short by a signal, even one that does not wait, and the runtime signals its own threads. */
export const wasInterrupted = (): boolean => libzmq().zmq_errno() === EINTR;

export function uninterrupted(call: () => number): number {
  let result = call();
  while (result < 0 && wasInterrupted()) result = call();
  return result;
}
