/** What is known of the other end of a connection before it has said anything. */
export interface Credentials {
  isLocal: boolean;
  key: string | undefined;
  /** Its IP address. */
  address: string;
  /** The identity of the gateway's child whose processes made a local connection. */
  child?: string | undefined;
}
