// Each is far above real use, and is there so that a wrong file is refused at once. docs/site-file.md lists them.
export const LARGEST_SITE_FILE = 4 << 20;
export const LARGEST_REGISTRY = 16 << 20;
export const LARGEST_TEMPLATE = 1 << 20;
export const LARGEST_SECRET = 64 << 10;
export const MOST_DEVICES = 10_000;
export const MOST_POINTS_A_DEVICE = 20_000;
export const MOST_POINTS = 500_000;
/** Under a device's `only`, and under its `omit`. */
export const MOST_PATTERNS = 1000;
export const DEEPEST_YAML = 32;
/** Values in a site file once its aliases are expanded. */
export const MOST_YAML_VALUES = 2_000_000;
/** Keys of one set in a site file. Each set is checked in one go. */
export const MOST_YAML_KEYS = 50_000;
export const LONGEST_NAME = 255;
/** Old topics that the `renamed_from` keys of one site file stand for. A renamed device counts each of its points. */
export const MOST_RENAMED = 20_000;
