import { unescape as percentDecode } from "node:querystring";
import { reasonOf } from "../../common/errors.ts";
import { toJson } from "../../common/json.ts";
import { formatTime } from "../../common/time.ts";
import { revealCertificates, revealSecret } from "../../config/secrets.ts";
import { type Destination, Refused } from "../destination.ts";
import type { MqttKeys } from "./schema.ts";

/** A broker drops the connection for a wildcard, a control character or a non-character in a topic. */
const safeTopic = (topic: string): string =>
  topic.toWellFormed().replace(/[+#\p{Cc}\p{Noncharacter_Code_Point}]|^\$|%(?=[\dA-F]{2})/gu, encodeURIComponent);

export async function openMqtt(config: MqttKeys, site: string): Promise<Destination> {
  const { default: mqtt } = await import("mqtt");
  const url = new URL(revealSecret(config.url));
  const statusTopic = config.status_topic ?? `plenum/${safeTopic(site)}/status`;
  const status = { qos: 1, retain: true } as const;
  const client = mqtt.connect({
    protocol: url.protocol === "mqtts:" ? "mqtts" : "mqtt",
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: Number(url.port) || (url.protocol === "mqtts:" ? 8883 : 1883),
    username: config.user ?? (percentDecode(url.username) || undefined),
    password: config.password === undefined ? percentDecode(url.password) || undefined : revealSecret(config.password),
    clientId: config.client_id ?? `plenum-${crypto.randomUUID().slice(-12)}`,
    ...revealCertificates(config),
    rejectUnauthorized: true,
    // The forwarder does the retrying, from its cursor.
    reconnectPeriod: 0,
    will: { topic: statusTopic, payload: Buffer.from("offline"), ...status },
  });
  const failed = new Promise<never>((_, reject) => {
    client.on("error", (error) => reject(new Error(`${url.host}: ${reasonOf(error)}`)));
    client.on("close", () => reject(new Error(`${url.host}: the connection was closed`)));
  });
  let failSend: (error: unknown) => void = () => undefined;
  let failure: unknown;
  failed.catch((error) => {
    failure = error;
    failSend(error);
  });
  const online = new Promise((resolve) =>
    client.once("connect", () => client.publish(statusTopic, "online", status, resolve)),
  );

  return {
    batchSize: 500,
    send: (readings) =>
      new Promise((resolve, reject) => {
        failSend = reject;
        if (failure) throw failure;
        if (readings.some(({ topic }) => topic.length > 10_000)) throw new Refused("its topic is too long for MQTT");
        const publishAll = (): Promise<unknown>[] =>
          readings.map(({ time, topic, value, meta }) =>
            client.publishAsync(
              safeTopic(topic),
              `{"timestamp":"${formatTime(time)}","value":${toJson(value)},"meta":${meta}}`,
              { qos: 1, retain: config.retain },
            ),
          );
        online.then(() => Promise.all(publishAll())).then(() => resolve(), reject);
      }),
    // Closing without a DISCONNECT makes the broker publish the will.
    close: () => void client.end(true),
  };
}
