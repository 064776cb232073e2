// The one list of what the source may use beyond ES2023, which is what Node 20 has. Each thread runs this file first.
//
// tsconfig.json here checks the whole program against ES2023 and these libraries alone, so any other use fails the lint.
// To allow one, add its library and its polyfills. test/host/language.test.ts fails if a polyfill is then missing.

/// <reference lib="es2024.string" />
/// <reference lib="es2024.collection" />
/// <reference lib="es2024.object" />
/// <reference lib="es2024.promise" />
/// <reference lib="es2025.collection" />
/// <reference lib="es2025.iterator" />
/// <reference lib="es2025.promise" />
/// <reference lib="es2025.regexp" />
/// <reference lib="es2026.collection" />
/// <reference lib="esnext.disposable" />
/// <reference lib="esnext.temporal" />

import "core-js/modules/es.map.group-by.js";
import "core-js/modules/es.object.group-by.js";
import "core-js/modules/es.promise.with-resolvers.js";
import "core-js/modules/es.set.difference.v2.js";
import "core-js/modules/es.set.intersection.v2.js";
import "core-js/modules/es.set.is-disjoint-from.v2.js";
import "core-js/modules/es.set.is-subset-of.v2.js";
import "core-js/modules/es.set.is-superset-of.v2.js";
import "core-js/modules/es.set.symmetric-difference.v2.js";
import "core-js/modules/es.set.union.v2.js";
import "core-js/modules/es.iterator.constructor.js";
import "core-js/modules/es.iterator.drop.js";
import "core-js/modules/es.iterator.every.js";
import "core-js/modules/es.iterator.filter.js";
import "core-js/modules/es.iterator.find.js";
import "core-js/modules/es.iterator.flat-map.js";
import "core-js/modules/es.iterator.for-each.js";
import "core-js/modules/es.iterator.from.js";
import "core-js/modules/es.iterator.map.js";
import "core-js/modules/es.iterator.reduce.js";
import "core-js/modules/es.iterator.some.js";
import "core-js/modules/es.iterator.take.js";
import "core-js/modules/es.iterator.to-array.js";
import "core-js/modules/es.promise.try.js";
import "core-js/modules/es.regexp.escape.js";
import "core-js/modules/es.map.get-or-insert.js";
import "core-js/modules/es.map.get-or-insert-computed.js";
import "core-js/modules/es.weak-map.get-or-insert.js";
import "core-js/modules/es.weak-map.get-or-insert-computed.js";
import "core-js/modules/es.suppressed-error.constructor.js";
import "core-js/modules/es.disposable-stack.constructor.js";
import "core-js/modules/es.async-disposable-stack.constructor.js";
import "core-js/modules/es.iterator.dispose.js";
import "core-js/modules/es.async-iterator.async-dispose.js";

// Temporal is large, and most threads never use it. So it is loaded when it is first read.
if (!("Temporal" in globalThis))
  Object.defineProperty(globalThis, "Temporal", {
    configurable: true,
    get() {
      // The polyfill looks for one that is built in.
      Reflect.deleteProperty(globalThis, "Temporal");
      const { Temporal } = import.meta.program.runScript("temporal") as typeof globalThis;
      Object.defineProperty(globalThis, "Temporal", { value: Temporal, writable: true, configurable: true });
      return Temporal;
    },
  });
