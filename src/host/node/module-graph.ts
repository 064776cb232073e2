import { type Module, SourceTextModule, SyntheticModule } from "node:vm";

/** The module for an import, by way of the graph's `cached`. `type` is from its `with { type }`. */
export type FindModule = (specifier: string, parent: string, type?: string) => Promise<Module>;

/** A module that has these exports. */
export function moduleWith(exports: object, identifier: string): Module {
  const entries = Object.entries(exports);
  return new SyntheticModule(
    entries.map(([name]) => name),
    function () {
      for (const [name, value] of entries) this.setExport(name, value);
    },
    { identifier },
  );
}

/** A CommonJS module, as an import sees it. */
export const moduleAround = (exports: unknown, identifier: string): Module =>
  moduleWith({ ...Object(exports), default: exports }, identifier);

/** Runs ES modules whose source is not a file that Node could import: a part of the program, or TypeScript. */
export class ModuleGraph {
  /** Node cannot link two graphs at once if they share a module. */
  private linking: Promise<unknown> = Promise.resolve();
  private readonly modules = new Map<string, Promise<Module>>();
  private hasFailed = false;

  constructor(private readonly find: FindModule) {}

  /** `load` is called once for a key, and again only after a failure. */
  cached(key: string, load: () => Module | Promise<Module>): Promise<Module> {
    // With no polyfills, since the boot script runs before them.
    const module = this.modules.get(key) ?? Promise.resolve().then(load);
    this.modules.set(key, module);
    return module;
  }

  /** Throws a SyntaxError if Node cannot read it. `identifier` is its file's name in a stack trace. */
  compile(source: string, identifier: string, meta: object): Module {
    return new SourceTextModule(source, {
      identifier,
      initializeImportMeta: (target) => void Object.assign(target, meta),
      // The types lack the attributes, and say that the result is no promise.
      importModuleDynamically: ((specifier: string, _: unknown, { type }: ImportAttributes) =>
        this.run(() => this.find(specifier, identifier, type))) as never,
    });
  }

  /** Links and evaluates the module that `load` gives, unless that has been done. */
  async run(load: () => Promise<Module>): Promise<Module> {
    const linked = this.linking.then(() => this.link(load));
    this.linking = linked.catch(() => {
      this.hasFailed = true;
    });
    const module = await linked;
    await module.evaluate().catch((error) => {
      this.hasFailed = true;
      throw error;
    });
    return module;
  }

  private async link(load: () => Promise<Module>): Promise<Module> {
    if (this.hasFailed) await this.forgetUnusable();
    const module = await load();
    if (module.status === "unlinked")
      await module.link((specifier, parent, { attributes }) =>
        this.find(specifier, parent.identifier, attributes.type),
      );
    return module;
  }

  /** A file may have been corrected since, or the card may read again. Node cannot go on with what a failure has left. */
  private async forgetUnusable(): Promise<void> {
    this.hasFailed = false;
    // The failed link may still be loading other branches. A map visits what is added to it on the way.
    const unusable: string[] = [];
    for (const [key, loading] of this.modules) {
      const module = await loading.catch(() => undefined);
      if (module && /^(linked|evaluat)/.test(module.status)) continue;
      unusable.push(key);
      await new Promise(setImmediate);
    }
    for (const key of unusable) this.modules.delete(key);
  }
}
