// Lets `scan` and `probe` use a wire that the gateway holds, between its polls.

import { z } from "zod";
import { MINUTE } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import type { ModbusChannels } from "../../../src/drivers/modbus/channels.ts";
import type { Endpoint } from "../../../src/drivers/modbus/endpoint.ts";
import { ADDRESS_SPACE, TABLES } from "../../../src/drivers/modbus/point.ts";
import { MOST_REGISTERS } from "../../../src/drivers/modbus/read-plan.ts";
import type { SurveyOutcome } from "../../../src/drivers/modbus/survey.ts";
import { surveyRead } from "../../../src/drivers/modbus/survey.ts";
import { defineContract, returns } from "../../../src/kernel/contract.ts";
import type { Handlers } from "../../../src/kernel/service.ts";

const wire = z.union([z.object({ path: z.string() }), z.object({ host: z.string(), port: z.int() })]);

const read = z.object({
  unit: z.int().min(0).max(255),
  table: z.enum(TABLES),
  address: z
    .int()
    .min(0)
    .max(ADDRESS_SPACE - 1),
  count: z.int().min(1).max(MOST_REGISTERS),
  timeout: z.number().min(1).max(MINUTE),
  isPing: z.boolean().default(false),
});

export const surveyContract = defineContract({
  methods: {
    modbus_wire: { params: { wire }, result: returns<Endpoint | null>(), role: "admin" },
    modbus_read: { params: { wire, read }, result: returns<SurveyOutcome>(), role: "admin" },
  },
});

export const surveyHandlers = (links: ModbusChannels): Handlers<typeof surveyContract> => ({
  modbus_wire: (params) => links.find(params.wire)?.endpoint ?? null,
  modbus_read(params) {
    const link = links.find(params.wire);
    if (!link) throw new PlenumError("UnknownWire", "The gateway has no device on that line or host.");
    return surveyRead(link, params.read);
  },
});
