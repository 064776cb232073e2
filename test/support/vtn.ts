import { webService } from "./web-service.ts";

// Its prefixes differ from the VEN's on purpose.
const payload = (kind, body) =>
  `<?xml version="1.0"?><oadrPayload xmlns="http://openadr.org/oadr-2.0b/2012/07" xmlns:e="http://docs.oasis-open.org/ns/energyinterop/201110" xmlns:p="http://docs.oasis-open.org/ns/energyinterop/201110/payloads" xmlns:x="urn:ietf:params:xml:ns:icalendar-2.0" xmlns:s="urn:ietf:params:xml:ns:icalendar-2.0:stream"><oadrSignedObject><${kind} e:schemaVersion="2.0b">${body}</${kind}></oadrSignedObject></oadrPayload>`;
const code = (number = 200) => `<e:eiResponse><e:responseCode>${number}</e:responseCode><p:requestID/></e:eiResponse>`;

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
}) => `
<oadrEvent><e:eiEvent>
<e:eventDescriptor><e:eventID>${id}</e:eventID><e:modificationNumber>${mod}</e:modificationNumber><e:eventStatus>${status}</e:eventStatus><e:testEvent>${test}</e:testEvent></e:eventDescriptor>
<e:eiActivePeriod><x:properties><x:dtstart><x:date-time>${start}</x:date-time></x:dtstart><x:duration><x:duration>${length}</x:duration></x:duration>
${within ? `<x:tolerance><x:tolerate><x:startafter>${within}</x:startafter></x:tolerate></x:tolerance>` : ""}</x:properties></e:eiActivePeriod>
<e:eiEventSignals><e:eiEventSignal><s:intervals><e:interval><x:duration><x:duration>${length}</x:duration></x:duration><e:signalPayload><e:payloadFloat><e:value>${level}</e:value></e:payloadFloat></e:signalPayload></e:interval></s:intervals><e:signalName>SIMPLE</e:signalName><e:signalType>level</e:signalType></e:eiEventSignal></e:eiEventSignals>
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
