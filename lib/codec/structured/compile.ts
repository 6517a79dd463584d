import { generate } from '../generate';

/** How often a shape is used before it gets code. */
export const enum Uses {
  /** Code that only makes the object: cheap to compile, and quick before V8 has optimised it. */
  Common = 16,
  /** Code with each field's work in line, which pays only once V8 has optimised it. */
  Hot = 2048,
}

/** A wider shape gains too little from code in line. */
export const MAX_INLINED_KEYS = 24;

/** The costs of compiling, in fields handled without code. */
const enum Price {
  Function = 2048,
  Field = 64,
  InlinedField = 1024,
  /** What may be spent at once: some tens of milliseconds. */
  Burst = 4_000_000,
}

/**
 * Rations the code that shapes get, in which V8 sees one kind of object and fixed keys, so that a
 * stream of ever new shapes cannot spend its time in the compiler.
 */
export class Compiler {
  private credit: number = Price.Burst;
  private forbidden = false;

  /** Counts work that code would have spared. */
  earn(fields: number): void {
    if (this.credit < Price.Burst) this.credit += fields;
  }

  /** Whether code for so many fields may be compiled now. */
  grants(fields: number, inLine: boolean): boolean {
    const price = Price.Function + fields * (inLine ? Price.InlinedField : Price.Field);
    if (this.credit < price || this.forbidden) return false;
    this.credit -= price;
    return true;
  }

  /** Evaluates `source`. Returns undefined under --disallow-code-generation-from-strings. */
  compile<F>(bindings: Record<string, unknown>, source: string): F | undefined {
    const compiled = generate<F>(bindings, `return ${source};`);
    this.forbidden = compiled === undefined;
    return compiled;
  }
}

/** The only way that a key enters source code. JSON text is always one JavaScript literal. */
export function quote(key: string): string {
  return JSON.stringify(key);
}
