// OpenADR's XML, written and read. A name is `prefix:local` with our own prefixes, whatever the other side's are.
import { DOMParser, type Element, onErrorStopParsing } from "@xmldom/xmldom";
import { markupText, PlenumError } from "../../../src/index.ts";

export const LARGEST_MESSAGE = 1 << 20;
const MOST_TAGS = 40_000;

const NAMESPACES: Record<string, string> = {
  oadr: "http://openadr.org/oadr-2.0b/2012/07",
  ei: "http://docs.oasis-open.org/ns/energyinterop/201110",
  pyld: "http://docs.oasis-open.org/ns/energyinterop/201110/payloads",
  xcal: "urn:ietf:params:xml:ns:icalendar-2.0",
  strm: "urn:ietf:params:xml:ns:icalendar-2.0:stream",
};

/** Children stand in the order of their keys. A list repeats its element, and undefined leaves it out. */
export interface Content {
  [name: string]: string | number | boolean | undefined | Content | Content[];
}

function written(content: Content): string {
  const element = (name: string, value: Content[string]): string =>
    value === undefined
      ? ""
      : `<${name}>${typeof value === "object" ? written(value as Content) : markupText(String(value))}</${name}>`;
  return Object.entries(content)
    .flatMap(([name, value]) => [value].flat().map((item) => element(name, item)))
    .join("");
}

export function payloadOf(kind: string, content: Content): string {
  const declared = Object.entries(NAMESPACES).map(([prefix, uri]) => `xmlns:${prefix}="${uri}"`);
  const message = `<oadr:${kind} ei:schemaVersion="2.0b">${written(content)}</oadr:${kind}>`;
  return `<?xml version="1.0" encoding="UTF-8"?>\n<oadr:oadrPayload ${declared.join(" ")}><oadr:oadrSignedObject>${message}</oadr:oadrSignedObject></oadr:oadrPayload>`;
}

/** An element of a parsed message, whose children are found by name. */
export class XmlElement {
  constructor(private readonly element: Element) {}

  get kind(): string {
    return this.element.localName ?? "";
  }

  /** `path` is like `ei:eiResponse/ei:responseCode`. `*` is any prefix, or any name. */
  all(path: string): XmlElement[] {
    let found = [this.element];
    for (const [prefix = "", local] of path.split("/").map((name) => name.split(":")))
      found = found.flatMap((parent) =>
        [...parent.children].filter(
          (child) =>
            (prefix === "*" || child.namespaceURI === NAMESPACES[prefix]) &&
            (local === "*" || child.localName === local),
        ),
      );
    return found.map((element) => new XmlElement(element));
  }

  get ownText(): string {
    return this.element.textContent?.trim() ?? "";
  }

  /** Undefined if it is absent or empty. */
  text(path: string): string | undefined {
    return this.all(path)[0]?.ownText || undefined;
  }
}

/** The message in a payload. With no DTD there can be no entities but XML's own five. */
export function messageIn(xml: string): XmlElement {
  const refuse = (why: string): PlenumError => new PlenumError("BadXml", `The VTN's reply ${why}.`);
  if (/<!(DOCTYPE|ENTITY)/i.test(xml)) throw refuse("has a DTD, which no OpenADR message has. It may be a login page");
  if (xml.split("<", MOST_TAGS + 1).length > MOST_TAGS) throw refuse(`has more than ${MOST_TAGS} tags`);
  let root: Element | null;
  try {
    root = new DOMParser({ onError: onErrorStopParsing }).parseFromString(
      xml.trimStart(),
      "application/xml",
    ).documentElement;
  } catch {
    throw refuse("is not well-formed XML");
  }
  const [message] = root ? new XmlElement(root).all("oadr:oadrSignedObject/oadr:*") : [];
  if (!message) throw refuse("is no OpenADR 2.0b message");
  return message;
}
