import { webService } from "./web-service.ts";

// Its prefixes differ from the VEN's on purpose.
const payload = (kind, body) =>
  `<?xml version="1.0"?><oadrPayload xmlns="http://openadr.org/oadr-2.0b/2012/07" xmlns:e="http://docs.oasis-open.org/ns/energyinterop/201110" xmlns:p="http://docs.oasis-open.org/ns/energyinterop/201110/payloads" xmlns:x="urn:ietf:params:xml:ns:icalendar-2.0" xmlns:s="urn:ietf:params:xml:ns:icalendar-2.0:stream"><oadrSignedObject><${kind} e:schemaVersion="2.0b">${body}</${kind}></oadrSignedObject></oadrPayload>`;
const code = (number = 200) => `<e:eiResponse><e:responseCode>${number}</e:responseCode><p:requestID/></e:eiResponse>`;

const duration = (text) => `<x:duration><x:duration>${text}</x:duration></x:duration>`;
const intervalXml = ({ start, length, value }) =>
  `<e:interval>${start ? `<x:dtstart><x:date-time>${start}</x:date-time></x:dtstart>` : ""}${length ? duration(length) : ""}<e:signalPayload><e:payloadFloat><e:value>${value}</e:value></e:payloadFloat></e:signalPayload></e:interval>`;

const POWER = 'xmlns="http://docs.oasis-open.org/ns/emix/2011/06/power"';
const unitXml = ([item, units, scale = "none"]) =>
  `<${item} ${item.startsWith("power") ? POWER : ""}><itemUnits>${units}</itemUnits><siScaleCode xmlns="http://docs.oasis-open.org/ns/emix/2011/06/siscale">${scale}</siScaleCode></${item}>`;

/** `unit` is like `["powerReal", "W", "k"]`. With a `value`, it has one interval, as long as the event. */
const signalXml = ({ name = "SIMPLE", type = "level", value, intervals, unit, device }, length) =>
  `<e:eiEventSignal><s:intervals>${(intervals ?? [{ length, value }]).map(intervalXml).join("")}</s:intervals>
${device ? `<e:eiTarget><endDeviceAsset ${POWER}><mrid>${device}</mrid></endDeviceAsset></e:eiTarget>` : ""}
<e:signalName>${name}</e:signalName><e:signalType>${type}</e:signalType>${unit ? unitXml(unit) : ""}</e:eiEventSignal>`;

const eventXml = ({
  id,
  mod = 0,
  status = "far",
  start,
  length = "PT4H",
  test = "false",
  respond = "always",
  ven = "ven-1",
  within,
  level = 2,
  signals = [{ value: level }],
}) => `
<oadrEvent><e:eiEvent>
<e:eventDescriptor><e:eventID>${id}</e:eventID><e:modificationNumber>${mod}</e:modificationNumber><e:eventStatus>${status}</e:eventStatus><e:testEvent>${test}</e:testEvent></e:eventDescriptor>
<e:eiActivePeriod><x:properties><x:dtstart><x:date-time>${start}</x:date-time></x:dtstart><x:duration><x:duration>${length}</x:duration></x:duration>
${within ? `<x:tolerance><x:tolerate><x:startafter>${within}</x:startafter></x:tolerate></x:tolerance>` : ""}</x:properties></e:eiActivePeriod>
<e:eiEventSignals>${signals.map((signal) => signalXml(signal, length)).join("")}</e:eiEventSignals>
<e:eiTarget><e:venID>${ven}</e:venID></e:eiTarget></e:eiEvent><oadrResponseRequired>${respond}</oadrResponseRequired></oadrEvent>`;

/** Our own stand-in for a VTN. It checks no schema. */
export function mockVtn(t, tls = undefined) {
  let events = [];
  const queue = [];
  const distribution = () =>
    payload(
      "oadrDistributeEvent",
      `<p:requestID>r1</p:requestID><e:vtnID>vtn</e:vtnID>${events.map(eventXml).join("")}`,
    );
  const kindOf = ({ body }) => /<oadr:oadrSignedObject><oadr:(\w+)/.exec(body)[1];
  const replies = {
    oadrCreatePartyRegistration: (body) =>
      payload(
        "oadrCreatedPartyRegistration",
        `${code()}${body.includes("stranger") ? "" : "<e:registrationID>reg-1</e:registrationID><e:venID>ven-1</e:venID>"}<e:vtnID>vtn</e:vtnID><oadrRequestedOadrPollFreq><x:duration>PT10S</x:duration></oadrRequestedOadrPollFreq>`,
      ),
    oadrRequestEvent: distribution,
    oadrPoll: () => queue.shift(),
    oadrResponse: () => "",
  };
  const { url, requests } = webService(
    t,
    (asked) => new Response(replies[kindOf(asked)]?.(asked.body) ?? payload("oadrResponse", code())),
    tls,
  );
  return {
    url,
    requests,
    queue,
    replies,
    kinds: () => requests.map(kindOf),
    say: (kind, number) => queue.push(payload(kind, number ? code(number) : "<p:requestID>r2</p:requestID>")),
    response: (number) => payload("oadrResponse", code(number)),
    cancelRegistration: (id) =>
      queue.push(
        payload(
          "oadrCancelPartyRegistration",
          `<p:requestID>r3</p:requestID><e:registrationID>${id}</e:registrationID>`,
        ),
      ),
    distribute(...given) {
      events = given;
      queue.push(distribution());
    },
    /** Like `200 e1 0 optIn`. */
    answers: () =>
      requests.flatMap(({ body }) =>
        [
          ...body.matchAll(/<ei:eventResponse><ei:responseCode>(\d+).*?eventID>(.*?)<.*?Number>(\d+).*?optType>(\w+)/g),
        ].map((found) => found.slice(1).join(" ")),
      ),
  };
}
