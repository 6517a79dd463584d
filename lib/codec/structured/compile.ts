import { generate } from '../generate';

/** How often a shape is used before it gets code. */
export const enum Uses {
  /** Code that only makes the object: cheap to compile, and quick before V8 has optimised it. */
  Common = 16,
  /** Code with each field's work in line, which pays only once V8 has optimised it. */
  Hot = 1024,
}

/** Optimising code in line costs milliseconds, so it is for narrow shapes that are much of the work. */
const MAX_INLINED_KEYS = 16;
const MIN_INLINED_SHARE = 1 / 8;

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
  /** The fields handled so far without code in line. */
  work = 0;
  private workPaid = 0;
  private credit: number = Price.Burst;
  private forbidden = false;

  /** Whether code for so many fields may be compiled now. */
  grants(fields: number, inLine: boolean): boolean {
    this.credit = Math.min(this.credit + this.work - this.workPaid, Price.Burst);
    this.workPaid = this.work;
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

/** Follows the use of one shape, to tell when it has earned code in line. */
export class Heat {
  private uses = 0;
  private workAtStart: number;

  constructor(
    private readonly compiler: Compiler,
    private readonly fields: number,
  ) {
    this.workAtStart = compiler.work;
  }

  /** Counts one use. Returns true if the code may be compiled now. */
  rises(): boolean {
    this.compiler.work += this.fields;
    return ++this.uses === Uses.Hot && this.isHot();
  }

  private isHot(): boolean {
    const { compiler, fields } = this;
    const share = (this.uses * fields) / (compiler.work - this.workAtStart);
    this.uses = 0;
    this.workAtStart = compiler.work;
    return (
      fields <= MAX_INLINED_KEYS && share >= MIN_INLINED_SHARE && compiler.grants(fields, true)
    );
  }
}

/** The only way that a key enters source code. JSON text is always one JavaScript literal. */
export function quote(key: string): string {
  return JSON.stringify(key);
}
