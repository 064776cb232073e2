import { type AddressInfo, createServer, type Socket } from "node:net";
import { EXCEPTION_FLAG } from "../drivers/modbus/messages.ts";
import type { SimulatedUnit } from "./modbus-unit.ts";

const HEADER = 7;
const NO_REPLY_FROM_UNIT = 11;

export interface ModbusServer {
  port: number;
  close(): void;
}

function serve(socket: Socket, units: ReadonlyMap<number, SimulatedUnit>): void {
  let unread: Buffer = Buffer.alloc(0);
  socket.on("error", () => socket.destroy());
  socket.on("data", (bytes: Buffer) => {
    unread = Buffer.concat([unread, bytes]);
    while (unread.length >= HEADER) {
      const end = HEADER - 1 + unread.readUInt16BE(4);
      if (unread.readUInt16BE(2) !== 0 || end <= HEADER) return void socket.destroy();
      if (unread.length < end) return;
      const request = unread.subarray(HEADER, end);
      const reply =
        units.get(unread[HEADER - 1] ?? 0)?.answer(request) ??
        Buffer.of((request[0] ?? 0) | EXCEPTION_FLAG, NO_REPLY_FROM_UNIT);
      const frame = Buffer.concat([unread.subarray(0, HEADER), reply]);
      frame.writeUInt16BE(reply.length + 1, 4);
      socket.write(frame);
      unread = unread.subarray(end);
    }
  });
}

/** Serves units over Modbus TCP on loopback, as a bridge would. Port 0 takes a free one. */
export async function serveModbus(units: ReadonlyMap<number, SimulatedUnit>, port = 0): Promise<ModbusServer> {
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket.on("close", () => sockets.delete(socket)));
    serve(socket, units);
  });
  await new Promise<void>((resolve, reject) => server.on("error", reject).listen(port, "127.0.0.1", resolve));
  return {
    port: (server.address() as AddressInfo).port,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
