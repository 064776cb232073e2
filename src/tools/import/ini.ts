/** By section, each key's values in order. A line that is indented adds a value to the key before it. */
export type Ini = Map<string, Map<string, string[]>>;

/** Keys before any section are in the one named "". A key that stands alone has one empty value. */
export function parseIni(text: string): Ini {
  const sections: Ini = new Map();
  let [section, indent] = ["", 0];
  let values: string[] | undefined;
  for (const line of text.split("\n")) {
    const content = line.replace(/(^|\s)[#;].*/, "").trim();
    if (content === "") continue;
    const [, name] = /^\[+(.*?)\]+$/.exec(content) ?? [];
    const [, key = "", value = ""] = /^([^=:]*?)\s*(?:[=:]\s*(.*))?$/.exec(content) ?? [];
    if (name !== undefined) [section, values] = [name.trim(), undefined];
    else if (values && line.search(/\S/) > indent && !/^[\w/-]+\s*=/.test(content)) values.push(content);
    else {
      values = sections.getOrInsert(section, new Map()).getOrInsert(key, []);
      values.push(value.replace(/^(["'])(.*)\1$/, "$2"));
      indent = line.search(/\S/);
    }
  }
  return sections;
}
