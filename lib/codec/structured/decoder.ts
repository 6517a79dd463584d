import type { MessageReader } from '../message-reader';
import { dateAt } from './dates';
import { readBareError } from './error-values';
import { checkElementCount, checkPropertyCount, tooDeep, tooManyObjects } from './failures';
import { Flag, Limit, Tag } from './format';
import { HeapGuard } from './heap-guard';
import { Input } from './input';
import { readMemory, readView } from './memory';
import { readRun } from './number-runs';
import { defineOwn, fillWithHoles, isFarIndex, makeSparse, setOwn } from './properties';
import { readShape, type ReceivedShape } from './received-shapes';
import { readShortString } from './short-strings';

const enum Size {
  ValuesPerHeapCheck = 8192,
  /** From this many properties, an object whose keys have no shape is quicker as a hash table. */
  MinHashedProperties = 8,
}

/** An object whose contents follow the rest of the value. */
interface Deferred {
  readonly object: object;
  readonly tag: number;
  /** The levels above it. */
  readonly depth: number;
}

/** Decodes the messages of one reader, one at a time. */
export class Decoder {
  readonly input: Input;
  private depth = 0;
  private untilHeapCheck: number = Size.ValuesPerHeapCheck;
  private heapGuard: HeapGuard | undefined = undefined;
  /** Each item takes a byte at least, so a message that announces more than this is lying. */
  private itemsLeft = 0;
  /** The objects so far, by reference number. Undefined if the message has no references. */
  private objects: object[] | undefined = undefined;
  private firstShape: ReceivedShape | undefined = undefined;
  private laterShapes: ReceivedShape[] | undefined = undefined;
  private memory: ArrayBuffer[] | undefined = undefined;
  private deferred: Deferred[] | undefined = undefined;
  /** The levels above the deferred object that is being filled. */
  private outerDepth = 0;

  constructor(reader: MessageReader) {
    this.input = new Input(reader);
  }

  readMessage(): unknown {
    const input = this.input;
    const { start, end } = input.reader;
    input.offset = start;
    input.end = end;
    this.itemsLeft = end - start;
    const flags = input.byte();
    if (flags !== 0) this.prepare(flags);
    const value = this.tagged(input.byte());
    if (this.deferred !== undefined) this.deferredContents(this.deferred);
    input.expectEnd();

    this.untilHeapCheck = Size.ValuesPerHeapCheck;
    this.firstShape = this.laterShapes = this.heapGuard = undefined;
    if (flags !== 0) {
      input.closeAppendix();
      this.objects = this.memory = undefined;
    }
    return value;
  }

  next(): unknown {
    const input = this.input;
    const tag = input.byte();
    // Most values of real data are strings. Their object counts towards the next check of the heap.
    if (tag === Tag.Text) return input.gatheredString();
    return tag <= Tag.MaxSmallInt ? tag : this.tagged(tag);
  }

  tagged(tag: number): unknown {
    if (tag < Tag.NewShape) return this.leaf(tag);
    // One level more holds only deferred objects and those that hold no others.
    if (++this.depth > Limit.Recursion + 1) throw tooDeep();
    if (--this.untilHeapCheck === 0) this.checkHeap(0);
    let object: object;
    if (tag === Tag.Array) {
      object = this.array(undefined);
    } else if (tag > Tag.KnownShape) {
      object = this.builtIn(tag);
    } else {
      const shape = tag === Tag.NewShape ? this.newShape() : this.knownShape();
      const compiled = this.objects === undefined ? shape.readObject : shape.readNumberedObject;
      object = compiled !== undefined ? compiled(this) : this.shaped(shape);
    }
    this.depth--;
    return object;
  }

  private prepare(flags: number): void {
    const input = this.input;
    if (flags > (Flag.References | Flag.Appendix)) input.fail('it has unknown flags');
    if (flags & Flag.References) this.objects = [];
    if (!(flags & Flag.Appendix)) return;
    const end = input.end - 4;
    const start = end < input.offset ? 0 : input.reader.start + input.view.getUint32(end, true);
    if (start < input.offset || start > end) input.fail('its appendix is out of place');
    input.end = start;
    const appendix = (input.appendix = new Input(input.reader));
    appendix.offset = start;
    appendix.end = end;
    const count = appendix.uint32();
    if (count > appendix.end - start) input.fail('it announces more buffers than it holds');
    if (count > Size.ValuesPerHeapCheck) this.checkHeap(count * 256);
    if (count > 0) this.memory = readMemory(appendix, count);
  }

  private leaf(tag: number): unknown {
    const input = this.input;
    if (--this.untilHeapCheck === 0) this.checkHeap(0);
    if (tag <= Tag.MaxSmallInt) return tag;
    if (tag < Tag.Text) return input.shortString(tag);
    switch (tag) {
      case Tag.Text:
        return input.gatheredString();
      case Tag.Int32:
        return input.int32();
      case Tag.Float64:
        return input.float64();
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
        return false;
      case Tag.True:
        return true;
      case Tag.BigInt64:
        return input.bigInt64();
      case Tag.BigIntHex:
        return input.bigIntHex();
      case Tag.Reference:
        return this.objects?.[input.size()] ?? input.fail('a reference leads nowhere');
      default:
        return input.fail(`tag ${tag} is unknown`);
    }
  }

  /** Gives `object` the next reference number. This must come before reading what it holds. */
  numbered<T extends object>(object: T): T {
    if (this.objects !== undefined && this.objects.push(object) > Limit.Objects)
      throw tooManyObjects();
    return object;
  }

  private checkHeap(comingBytes: number): void {
    this.untilHeapCheck = Size.ValuesPerHeapCheck;
    (this.heapGuard ??= new HeapGuard()).check(comingBytes);
  }

  private count(): number {
    const count = this.input.size();
    if (count > this.itemsLeft) this.input.fail('it announces more items than it holds');
    this.itemsLeft -= count;
    return count;
  }

  private newShape(): ReceivedShape {
    const shape = readShape(this.input);
    if (this.firstShape === undefined) this.firstShape = shape;
    else if (this.laterShapes === undefined) this.laterShapes = [shape];
    else this.laterShapes.push(shape);
    return shape;
  }

  private knownShape(): ReceivedShape {
    const number = this.input.size();
    const shape = number === 0 ? this.firstShape : this.laterShapes?.[number - 1];
    return shape ?? this.input.fail('an object is of an undefined shape');
  }

  private shaped(shape: ReceivedShape): object {
    shape.countUse(this.objects !== undefined);
    const object = this.numbered({});
    if (shape.isSparse) makeSparse(object);
    const keys = shape.keys;
    for (let i = 0; i < keys.length; i++) setOwn(object, keys[i], this.next());
    return object;
  }

  private elementCount(): number {
    const length = this.count();
    if ((this.untilHeapCheck -= length) <= 0) {
      checkElementCount(length);
      this.checkHeap(length * 8);
    }
    return length;
  }

  private numbers(shell: unknown[] | undefined): unknown[] {
    const length = this.elementCount();
    const run = readRun(this.input, length);
    if (shell === undefined && run.length === length) return this.numbered(run);
    // Another array, lest V8 learn to box the numbers of all runs.
    const array = shell ?? this.numbered<unknown[]>([]);
    for (const number of run) array.push(number);
    while (array.length < length) array.push(this.tagged(this.input.byte()));
    return array;
  }

  private array(shell: unknown[] | undefined): unknown[] {
    const input = this.input;
    const length = this.elementCount();
    const array =
      shell ?? this.numbered(length > Limit.PresizedElements ? [] : new Array<unknown>(length));
    // As in a compiled shape, `moveTo` throws before anything from past the end is used.
    const view = input.view;
    let at = input.offset;
    for (let i = 0; i < length; i++) {
      const tag = view.getUint8(at++);
      if (tag <= Tag.MaxSmallInt) {
        array[i] = tag;
      } else if (tag <= Tag.ShortString + Limit.ShortString && length <= Size.ValuesPerHeapCheck) {
        array[i] = readShortString(view, at, tag - Tag.ShortString);
        at += tag - Tag.ShortString;
      } else {
        input.moveTo(at);
        array[i] = this.tagged(tag);
        at = input.offset;
      }
    }
    input.moveTo(at);
    return array;
  }

  private propertyCount(): number {
    const count = this.count();
    checkPropertyCount(count);
    return count;
  }

  private nestedPropertyCount(): number {
    if (this.input.byte() !== Tag.Dictionary) this.input.fail('properties were expected');
    return this.propertyCount();
  }

  private properties<T extends object>(
    target: T,
    count: number,
    enumerable: boolean,
    mayOmit = false,
  ): T {
    const input = this.input;
    let isSparse = false;
    for (let i = 0; i < count; i++) {
      const key = input.string();
      if (!isSparse && isFarIndex(key, count)) {
        makeSparse(target);
        isSparse = true;
      }
      const tag = input.byte();
      if (tag === Tag.Omitted && mayOmit) continue;
      if (enumerable) setOwn(target, key, this.tagged(tag));
      else defineOwn(target, key, this.tagged(tag), false);
    }
    return target;
  }

  private dictionary(): object {
    const count = this.propertyCount();
    if (count < Size.MinHashedProperties) return this.properties(this.numbered({}), count, true);
    // With no prototype, it has no setter to avoid.
    const table: Record<string, unknown> = this.numbered(Object.create(null));
    let isSparse = false;
    for (let i = 0; i < count; i++) {
      const key = this.input.string();
      if (!isSparse && (isSparse = isFarIndex(key, count))) makeSparse(table);
      table[key] = this.tagged(this.input.byte());
    }
    return Object.setPrototypeOf(table, Object.prototype);
  }

  private keyedArray(array: unknown[]): unknown[] {
    const length = this.input.size();
    const count = this.nestedPropertyCount();
    this.properties(fillWithHoles(array, length, count), count, true);
    return array.length === length ? array : this.input.fail('an index is past its array');
  }

  private builtIn(tag: number): object {
    switch (tag) {
      case Tag.Dictionary:
        return this.dictionary();
      case Tag.NumberArray:
        return this.numbers(undefined);
      case Tag.KeyedArray:
        return this.keyedArray(this.numbered([]));
      case Tag.Map:
      case Tag.Set:
      case Tag.Error:
        return this.contents(this.numbered(this.shell(tag)), tag);
      case Tag.Deferred:
        return this.defer(this.input.byte());
      default:
        return this.numbered(this.childless(tag));
    }
  }

  private shell(tag: number): object {
    if (tag === Tag.Map) return new Map();
    if (tag === Tag.Set) return new Set();
    if (tag === Tag.Error) return readBareError(this.input);
    if (tag === Tag.Array) return [];
    return tag === Tag.Dictionary ? {} : this.input.fail(`tag ${tag} cannot be deferred`);
  }

  private contents(shell: object, tag: number): object {
    const input = this.input;
    if (tag === Tag.Map) {
      for (let left = this.count(); left > 0; left--) {
        (shell as Map<unknown, unknown>).set(this.tagged(input.byte()), this.tagged(input.byte()));
      }
    } else if (tag === Tag.Set) {
      for (let left = this.count(); left > 0; left--) {
        (shell as Set<unknown>).add(this.tagged(input.byte()));
      }
    } else if (tag === Tag.Array) {
      const form = input.byte();
      if (form === Tag.KeyedArray) this.keyedArray(shell as unknown[]);
      else if (form === Tag.Array) this.array(shell as unknown[]);
      else if (form === Tag.NumberArray) this.numbers(shell as unknown[]);
      else input.fail('an array was expected');
    } else {
      const isError = tag === Tag.Error;
      if (isError) this.properties(shell, this.nestedPropertyCount(), false, true);
      this.properties(shell, this.nestedPropertyCount(), true, isError);
    }
    return shell;
  }

  private defer(tag: number): object {
    const depth = this.outerDepth + this.depth - 1;
    if (depth >= Limit.Depth) throw tooDeep();
    const object = this.numbered(this.shell(tag));
    if ((this.deferred ??= []).push({ object, tag, depth }) > Limit.Objects) throw tooManyObjects();
    return object;
  }

  private deferredContents(deferred: Deferred[]): void {
    this.depth = 1;
    for (const { object, tag, depth } of deferred) {
      this.outerDepth = depth;
      this.contents(object, tag);
    }
    this.deferred = undefined;
    this.outerDepth = this.depth = 0;
  }

  private childless(tag: number): object {
    const input = this.input;
    switch (tag) {
      case Tag.Date:
        return dateAt(input.number());
      case Tag.RegExp:
        return new RegExp(input.string(), input.string());
      case Tag.Boxed: {
        const primitive = this.leaf(input.byte());
        if (primitive === undefined || typeof primitive === 'object') input.fail('a box is empty');
        return Object(primitive);
      }
      case Tag.Buffer:
        return input.bytes();
      case Tag.ArrayBuffer:
        return this.arrayBuffer();
      case Tag.View:
        return readView(input, this.arrayBuffer());
      case Tag.Attachment:
        return input.reader.attachments.take(input.size());
      default:
        return input.fail(`tag ${tag} is unknown`);
    }
  }

  private arrayBuffer(): ArrayBuffer {
    return this.memory?.[this.input.size()] ?? this.input.fail('an ArrayBuffer is missing');
  }
}
