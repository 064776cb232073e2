/** Labels on a site, a device or a point, by key. */
export type Tags = Readonly<Record<string, string>>;
