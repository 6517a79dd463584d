import { IpcError } from '../../errors';
import type { Attachment } from '../attachment';
import type { MessageWriter } from '../message-writer';
import { denseElements, hasHoles } from './arrays';
import { itemsOf, patternOf, refusalOf, unbox } from './built-ins';
import { timeOf } from './dates';
import { keysOfError, writeBareError } from './error-values';
import {
  atKey,
  atStep,
  checkElementCount,
  checkPropertyCount,
  isStackOverflow,
  Refusal,
  tooDeep,
} from './failures';
import { Flag, Limit, Tag } from './format';
import { isPlainPrototype, Kind, kindOf } from './kinds';
import { checkAttachedBytes, SentMemory, writeBuffer } from './memory';
import { MIN_RUN_LENGTH, writeRun } from './number-runs';
import { Output } from './output';
import { findPath, itemStep } from './paths';
import { putNumber, putShortString } from './scalars';
import { SeenObjects } from './seen-objects';
import { type Fields, NO_SHAPE, type SentShape } from './sent-shapes';
import { shapeOf } from './shape-cache';
import { ShapeLimit } from './shape-format';

/** An object whose contents follow the rest of the value. */
interface Deferred {
  readonly object: object;
  readonly kind: Kind;
  /** The levels above it. */
  readonly depth: number;
}

let messageCount = 0;

/** Encodes messages into one writer, one at a time. A getter that sends gets an Encoder of its own. */
export class Encoder {
  readonly output: Output;
  /** The levels on the call stack. */
  depth = 0;
  lastShape = NO_SHAPE;
  private readonly seen = new SeenObjects();
  private message = 0;
  private flags = 0;
  private shapeCount = 0;
  private memory: SentMemory | undefined = undefined;
  private deferred: Deferred[] | undefined = undefined;
  /** The levels above the deferred object that is being written. */
  private outerDepth = 0;
  /** The fields of errors that have proved unsendable, so that none is tried twice. */
  private omitted: Map<object, Set<string>> | undefined = undefined;

  constructor(writer: MessageWriter) {
    this.output = new Output(writer);
  }

  writeMessage(value: unknown): void {
    const output = this.output;
    this.message = ++messageCount;
    this.lastShape = NO_SHAPE;
    output.byte(0);
    this.value(value);
    if (this.deferred !== undefined) this.deferredContents(value as object, this.deferred);
    if (this.memory !== undefined || output.hasText) this.appendix();
    if (this.flags !== 0) output.view.setUint8(0, this.flags);
    if (output.writer.attachments !== undefined) checkAttachedBytes(output.writer);
    output.writer.offset = output.offset;

    output.reset();
    this.seen.reset();
    this.memory = this.omitted = undefined;
    this.flags = this.shapeCount = 0;
  }

  value(value: unknown): void {
    if (typeof value !== 'object' || value === null) return this.primitive(value);
    const number = this.seen.add(value);
    if (number >= 0) return this.reference(number);
    if (++this.depth > Limit.Recursion) {
      this.defer(value);
    } else if (isArray(value)) {
      this.array(value);
    } else {
      const { writeNext } = this.lastShape;
      if (writeNext === undefined || !writeNext(this, value as Fields, true)) this.object(value);
    }
    this.depth--;
  }

  private primitive(value: unknown): void {
    const output = this.output;
    if (typeof value === 'string') output.string(value);
    else if (typeof value === 'number') output.number(value);
    else if (typeof value === 'boolean') output.byte(value ? Tag.True : Tag.False);
    else if (value === null) output.byte(Tag.Null);
    else if (value === undefined) output.byte(Tag.Undefined);
    else if (typeof value === 'bigint') output.bigint(value);
    else throw new Refusal(`a ${typeof value}`);
  }

  private reference(number: number): void {
    this.flags |= Flag.References;
    this.output.head(Tag.Reference, number);
  }

  mention(shape: SentShape): boolean {
    this.lastShape = shape;
    if (shape.message === this.message) {
      this.output.head(Tag.KnownShape, shape.number);
      return true;
    }
    shape.message = this.message;
    shape.number = this.shapeCount++;
    return false;
  }

  private object(object: object): void {
    const prototype: object | null = Object.getPrototypeOf(object);
    // A built-in object that has been given a plain prototype shows no keys, or indexes.
    let keys = isPlainPrototype(prototype) ? Object.keys(object) : undefined;
    const isUsual = keys !== undefined && keys.length > 0 && keys[0] !== '0';
    if (!isUsual) {
      const kind = kindOf(object);
      if (kind !== Kind.Plain) return this.builtIn(object, kind);
    }
    keys ??= Object.keys(object);
    const shape = keys.length > 0 ? shapeOf(keys, this.lastShape.lastNext) : undefined;
    this.lastShape.noteNext(shape);
    if (shape === undefined) return this.dictionary(object, keys);
    if (shape.write !== undefined) return void shape.write(this, object as Fields, false);
    if (!this.mention(shape)) shape.define(this.output);
    if (isUsual) shape.countUse(prototype!);
    this.items(valuesOf(object, keys), keys.length, keys);
  }

  private dictionary(object: object, keys: string[]): void {
    const output = this.output;
    checkPropertyCount(keys.length);
    output.head(Tag.Dictionary, keys.length);
    // V8 keeps a large object as a hash table, which listing the values would sort again.
    const values = keys.length <= ShapeLimit.Keys ? valuesOf(object, keys) : undefined;
    let i = 0;
    try {
      for (; i < keys.length; i++) {
        output.string(keys[i]);
        this.value(values !== undefined ? values[i] : (object as Fields)[keys[i]]);
      }
    } catch (thrown) {
      throw atKey(thrown, keys[i]);
    }
  }

  private array(array: unknown[]): void {
    const length = array.length;
    if (length >= MIN_RUN_LENGTH && this.numbers(array, length)) return;
    const values = denseElements(array);
    if (values === undefined) {
      this.output.head(Tag.KeyedArray, length);
      return this.dictionary(array, Object.keys(array));
    }
    checkElementCount(length);
    this.output.head(Tag.Array, length);
    this.items(values, length, undefined);
  }

  /** The elements of an array, or the values of an object that has `keys`. */
  private items(values: unknown[], count: number, keys: string[] | undefined): void {
    const output = this.output;
    let i = 0;
    try {
      let { view, offset: at, capacity } = output;
      for (let end; i < count; i++) {
        const value = values[i];
        const hasRoom = capacity - at >= Limit.ScalarBytes;
        if (hasRoom && typeof value === 'string' && (end = putShortString(view, at, value)) > 0) {
          at = end;
        } else if (hasRoom && typeof value === 'number') {
          at = putNumber(view, at, value);
        } else if (hasRoom && (value === true || value === false)) {
          view.setUint8(at++, value ? Tag.True : Tag.False);
        } else {
          output.offset = at;
          if (hasRoom && typeof value === 'string') output.text(value);
          else this.value(value);
          ({ view, offset: at, capacity } = output);
        }
      }
      output.offset = at;
    } catch (thrown) {
      throw keys ? atKey(thrown, keys[i]) : atStep(thrown, `[${i}]`);
    }
  }

  /** Returns false, having written nothing, if `array` is better written in another way. */
  private numbers(array: unknown[], length: number): boolean {
    const start = this.output.offset;
    const run = writeRun(this.output, array, length);
    if (run === undefined) return false;
    let i = run.count;
    if (i < length && hasHoles(array)) {
      this.output.offset = start;
      return false;
    }
    try {
      for (; i < length; i++) this.value(i === run.count ? run.next : array[i]);
    } catch (thrown) {
      throw atStep(thrown, `[${i}]`);
    }
    return true;
  }

  private builtIn(value: object, kind: Kind): void {
    const output = this.output;
    switch (kind) {
      case Kind.Attachment:
        return output.head(Tag.Attachment, output.writer.attach(value as Attachment));
      case Kind.View:
        if (value instanceof Buffer) return writeBuffer(output, value);
        return (this.memory ??= new SentMemory(output)).writeView(value as ArrayBufferView);
      case Kind.ArrayBuffer:
        return (this.memory ??= new SentMemory(output)).writeArrayBuffer(value as ArrayBuffer);
      case Kind.Date:
        output.byte(Tag.Date);
        return output.number(timeOf(value));
      case Kind.RegExp: {
        const { source, flags } = patternOf(value);
        output.byte(Tag.RegExp);
        output.string(source);
        return output.string(flags);
      }
      case Kind.Boxed:
        output.byte(Tag.Boxed);
        return this.primitive(unbox(value));
      case Kind.Unsendable:
        throw refusalOf(value);
      default:
        // A field can be left out only while it is written in place, so an error gets room for that.
        if (kind === Kind.Error && this.depth > Limit.Recursion / 2) return this.defer(value);
        this.shell(value, kind);
        this.contents(value, kind);
    }
  }

  /** What the receiver needs to make an object that holds others, still empty. */
  private shell(object: object, kind: Kind): void {
    if (kind === Kind.Error) writeBareError(this.output, object as Error);
    else if (kind === Kind.Map) this.output.byte(Tag.Map);
    else if (kind === Kind.Set) this.output.byte(Tag.Set);
    else this.output.byte(kind === Kind.Array ? Tag.Array : Tag.Dictionary);
  }

  private contents(object: object, kind: Kind): void {
    if (kind === Kind.Error) {
      for (const keys of keysOfError(object as Error)) this.errorFields(object, keys);
    } else if (kind === Kind.Map || kind === Kind.Set) {
      this.collection(object, kind === Kind.Map);
    } else if (kind === Kind.Array) {
      this.array(object as unknown[]);
    } else {
      this.dictionary(object, Object.keys(object));
    }
  }

  private collection(collection: object, isMap: boolean): void {
    const items = itemsOf(collection, isMap);
    this.output.size(isMap ? items.length / 2 : items.length);
    let i = 0;
    try {
      for (; i < items.length; i++) this.value(items[i]);
    } catch (thrown) {
      throw atStep(thrown, itemStep(i, isMap));
    }
  }

  /** Fields that cannot be sent are left out, since `structuredClone` sends none but `cause`. */
  private errorFields(error: object, keys: string[]): void {
    checkPropertyCount(keys.length);
    this.output.head(Tag.Dictionary, keys.length);
    for (const key of keys) {
      this.output.string(key);
      if (this.omitted?.get(error)?.has(key) || !this.tryField(error, key)) {
        this.output.byte(Tag.Omitted);
      }
    }
  }

  private tryField(error: object, key: string): boolean {
    let undo;
    try {
      const value = (error as Fields)[key];
      if (typeof value === 'object') undo = this.mark();
      this.value(value);
      return true;
    } catch (thrown) {
      const isEssential =
        (key === 'cause' && Object.hasOwn(error, key)) ||
        (thrown instanceof Refusal && thrown.isEssential) ||
        isStackOverflow(thrown) ||
        (thrown instanceof IpcError && thrown.code === 'ERR_IPC_LIMIT');
      if (isEssential) throw atKey(thrown, key);
      undo?.();
      const omitted = (this.omitted ??= new Map());
      omitted.set(error, (omitted.get(error) ?? new Set()).add(key));
      return false;
    }
  }

  /** Returns a function that takes back all that is written from now on. */
  private mark(): () => void {
    const { depth, shapeCount, memory } = this;
    const deferredCount = this.deferred?.length ?? 0;
    const parts = [this.output.mark(), this.seen.mark(), memory?.mark()];
    return () => {
      for (const undo of parts) undo?.();
      this.deferred?.splice(deferredCount);
      this.depth = depth;
      this.memory = memory;
      // Some definitions are gone, so every shape is defined anew.
      this.message = ++messageCount;
      this.shapeCount = shapeCount;
    };
  }

  /** Writes only the shell, so that no value is too deep for the call stack of either side. */
  private defer(object: object): void {
    const depth = this.outerDepth + this.depth - 1;
    if (depth >= Limit.Depth) throw tooDeep();
    const kind = isArray(object) ? Kind.Array : kindOf(object);
    if (kind > Kind.Error) return this.builtIn(object, kind);
    this.output.byte(Tag.Deferred);
    this.shell(object, kind);
    (this.deferred ??= []).push({ object, kind, depth });
  }

  private deferredContents(root: object, deferred: Deferred[]): void {
    for (const { object, kind, depth } of deferred) {
      this.outerDepth = depth;
      this.depth = 1;
      try {
        this.contents(object, kind);
      } catch (thrown) {
        if (!(thrown instanceof Refusal)) throw thrown;
        throw atStep(thrown, findPath(root, object, 2 * this.seen.count + Limit.Depth));
      }
    }
    this.deferred = undefined;
    this.outerDepth = this.depth = 0;
  }

  private appendix(): void {
    const output = this.output;
    const start = output.offset;
    if (this.memory) this.memory.writeContents();
    else output.uint32(0);
    output.textBlocks();
    output.uint32(start);
    this.flags |= Flag.Appendix;
  }
}

function isArray(value: object): value is unknown[] {
  try {
    return Array.isArray(value);
  } catch {
    throw new Refusal('a revoked Proxy');
  }
}

/** Listing the values is ten times as quick as looking each one up, in code that meets any shape. */
function valuesOf(object: object, keys: string[]): unknown[] {
  const values = Object.values(object);
  // They differ only if a getter has deleted a property.
  return values.length === keys.length ? values : keys.map((key) => (object as Fields)[key]);
}
