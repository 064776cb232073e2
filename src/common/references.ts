// What an agent's keys name outside themselves. It is plain data, so that a child's process can report it.

/** One of an agent's keys, or the path to a value within one, like `["devices", 2]`. */
export type KeyPath = string | readonly (string | number)[];

export interface PointReference {
  key: KeyPath;
  point: string | undefined;
  /** The agent writes it. */
  writable?: boolean;
  /** The agent ignores case, spaces and punctuation in its name. */
  anySpelling?: boolean;
}

export interface DeviceReference {
  key: KeyPath;
  device: string | undefined;
  points?: readonly PointReference[];
}

export interface FileReference {
  key: KeyPath;
  /** From the site file's folder. */
  file: string | undefined;
}

export interface CertificateReference {
  key: KeyPath;
  /** A PEM file, from the site file's folder. */
  certificate: string | undefined;
  privateKey?: FileReference;
}

export interface SecretReference {
  key: KeyPath;
  secret: string | { file: string } | { env: string } | undefined;
  /** It is a secret key of ZeroMQ's CURVE. */
  isCurveKey?: boolean;
}

/** One whose value is undefined is passed over, so an optional key needs no test. */
export type Reference = DeviceReference | FileReference | CertificateReference | SecretReference;
