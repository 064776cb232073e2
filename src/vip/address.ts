// VOLTTRON's address URLs: tcp://HOST:PORT?serverkey=KEY&publickey=KEY&secretkey=KEY#IDENTITY
import { unescape as percentDecode } from "node:querystring";
import { pairOf, parseKey } from "../common/curve.ts";
import { PlenumError } from "../common/errors.ts";

export const TCP_ENDPOINT = /^tcp:\/\/([\w.*-]+|\[[\da-f:.]+\]):(\d{1,5})$/i;
/** Bytes in a routing id. */
const LONGEST_IDENTITY = 255;

export interface VipAddress {
  endpoint: string;
  serverKey: string | undefined;
  secretKey: string | undefined;
  identity: string | undefined;
}

export const isTcpEndpoint = (text: string): boolean => Number(TCP_ENDPOINT.exec(text)?.[2]) <= 65_535;

/** It never quotes the address, which may hold a secret key. */
const refuse = (fault: string): PlenumError =>
  new PlenumError("BadUrl", `its url ${fault}. Write it like tcp://host:22916?serverkey=KEY`);

export function parseVipAddress(url: string): VipAddress {
  const [, endpoint = "", query = "", identity] = /^([^?#]*)(?:\?([^#]*))?(?:#(.+))?/s.exec(url.trim()) ?? [];
  if (!isTcpEndpoint(endpoint) && !/^ipc:\/\/./.test(endpoint)) throw refuse("has no tcp:// host and port");
  if (Buffer.byteLength(identity ?? "") > LONGEST_IDENTITY) throw refuse("has too long an identity");
  const [serverKey, publicKey, secretKey] = ["serverkey", "publickey", "secretkey"].map((name) => {
    const written = new RegExp(`(?:^|&)${name}=([^&]*)`, "i").exec(query)?.[1];
    const key = written && (parseKey(written) ?? parseKey(percentDecode(written)));
    if (written !== undefined && !key) throw refuse(`has a ${name} that is not a key of 43 characters`);
    return key;
  });
  if (publicKey && publicKey !== (secretKey && pairOf(secretKey).public))
    throw refuse("has a publickey without the secretkey that goes with it");
  return { endpoint, serverKey, secretKey, identity: identity && percentDecode(identity) };
}

export function parseRemoteAddress(url: string): VipAddress {
  const address = parseVipAddress(url);
  if (address.serverKey || address.endpoint.startsWith("ipc:")) return address;
  throw refuse('has no serverkey, which "plenum serverkey" prints there');
}
