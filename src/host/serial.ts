// serialport's native binding aborts Bun, and its 32-bit build needs a later processor than a BeagleBone's. So its
// stream runs over this one.

import { closeSync, constants, openSync, writeSync } from "node:fs";
import { type OpenOptions, SerialPortStream } from "@serialport/stream";
import { readDescriptor } from "#host/descriptors.ts";
import { PlenumError } from "../common/errors.ts";
import { tryLock, unlock } from "./file-lock.ts";
import { configureLine, type LineSettings } from "./termios.ts";

type Binding = OpenOptions["binding"];
type BindingPort = Awaited<ReturnType<Binding["open"]>>;

function openDescriptor(path: string, settings: LineSettings): number {
  const fd = openSync(path, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  try {
    if (!tryLock(fd)) throw new PlenumError("PortBusy", "another program has it open");
    configureLine(fd, settings);
    return fd;
  } catch (error) {
    closeSync(fd);
    throw error;
  }
}

function portOver(fd: number): Pick<BindingPort, "isOpen" | "read" | "write" | "close"> {
  const reader = readDescriptor(fd);
  let unread: Uint8Array = new Uint8Array();
  return {
    isOpen: true,
    async read(buffer: Buffer, offset: number, length: number) {
      while (unread.length === 0) {
        const value = await reader.read();
        if (!value) throw Object.assign(new Error("the port went away"), { canceled: !this.isOpen });
        unread = value;
      }
      const bytesRead = Math.min(length, unread.length);
      buffer.set(unread.subarray(0, bytesRead), offset);
      unread = unread.subarray(bytesRead);
      return { buffer, bytesRead };
    },
    async write(buffer: Buffer) {
      // The kernel's buffer holds many frames, so a short write means a line that has stopped sending.
      if (writeSync(fd, buffer) < buffer.length) throw new Error("the port does not send");
    },
    async close() {
      this.isOpen = false;
      // The reader may hold a copy of the descriptor for a moment, and the lock with it.
      unlock(fd);
      await reader.cancel();
      closeSync(fd);
    },
  };
}

/** Opens a port for reading, writing and closing. Modem lines and changes of speed are not offered. */
export function openSerialPort(path: string, settings: LineSettings): Promise<SerialPortStream> {
  const binding: Binding = {
    list: async () => [],
    open: async () => portOver(openDescriptor(path, settings)) as BindingPort,
  };
  return new Promise((resolve, reject) => {
    const stream: SerialPortStream = new SerialPortStream({ binding, path, baudRate: settings.baud }, (error) =>
      error ? reject(error) : resolve(stream),
    );
  });
}
