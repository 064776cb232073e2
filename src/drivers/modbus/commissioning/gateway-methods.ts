// Lets `scan` and `probe` use a wire that the gateway holds, between its polls.

import { z } from "zod";
import { MINUTE } from "../../../common/duration.ts";
import { PlenumError } from "../../../common/errors.ts";
import { DRIVER } from "../../../common/topics.ts";
import { defineContract, returns } from "../../../kernel/contract.ts";
import type { Handlers } from "../../../kernel/service.ts";
import type { ModbusChannels } from "../channels.ts";
import type { Endpoint } from "../endpoint.ts";
import { ADDRESS_SPACE, TABLES } from "../point.ts";
import { MOST_REGISTERS } from "../read-plan.ts";
import type { SurveyOutcome } from "../survey.ts";
import { surveyRead } from "../survey.ts";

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
  identity: DRIVER,
  methods: {
    modbus_wire: { params: { wire }, result: returns<Endpoint | null>(), role: "admin" },
    modbus_read: { params: { wire, read }, result: returns<SurveyOutcome>(), role: "admin" },
  },
});

export const surveyHandlers = (channels: ModbusChannels): Handlers<typeof surveyContract> => ({
  modbus_wire: (params) => channels.find(params.wire)?.endpoint ?? null,
  modbus_read(params) {
    const channel = channels.find(params.wire);
    if (!channel) throw new PlenumError("UnknownWire", "The gateway has no device on that line or host.");
    return surveyRead(channel, params.read);
  },
});
