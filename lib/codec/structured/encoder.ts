import { types } from 'node:util';
import { Attachment, describeForeign, isForeignAttachment, ONE_COPY_ADVICE } from '../attachment';
import type { MessageWriter } from '../message-writer';
import { denseElements } from './arrays';
import { writeBareError } from './error-values';
import {
  atKey,
  atStep,
  checkElementCount,
  checkPropertyCount,
  Refusal,
  tooDeep,
  tooManyObjects,
} from './failures';
import { Flag, Limit, Tag } from './format';
import { checkSendable, SentMemory } from './memory';
import { Output } from './output';
import { classNameOf, isOrdinaryPrototype } from './prototypes';
import { putNumber, putShortString } from './scalars';
import { type Fields, NO_SHAPE, type SentShape, shapeOf } from './sent-shapes';

/** Up to this many objects, searching a list is quicker than filling a Map. */
const MAX_LISTED_OBJECTS = 64;

let messageCount = 0;

/** Encodes messages into one writer, one at a time. A getter that sends gets an Encoder of its own. */
export class Encoder {
  readonly output: Output;
  depth = 0;
  lastShape = NO_SHAPE;
  private message = 0;
  private flags = 0;
  private shapeCount = 0;
  private objectCount = 0;
  private readonly listed: (object | undefined)[] = [undefined, undefined, undefined, undefined];
  private numbers: Map<object | undefined, number> | undefined = undefined;
  private memory: SentMemory | undefined = undefined;

  constructor(writer: MessageWriter) {
    this.output = new Output(writer);
  }

  writeMessage(value: unknown): void {
    const output = this.output;
    this.message = ++messageCount;
    this.lastShape = NO_SHAPE;
    output.byte(0);
    this.value(value);
    if (this.memory !== undefined || output.hasText) this.appendix();
    if (this.flags !== 0) output.view.setUint8(0, this.flags);
    output.writer.offset = output.offset;
  }

  /** After a message: gets ready for another, or returns false if a new Encoder is simpler. */
  reset(): boolean {
    if (this.numbers !== undefined || this.memory !== undefined || !this.output.reset())
      return false;
    const listed = this.listed;
    for (let i = this.objectCount - 1; i >= 0; i--) listed[i] = undefined;
    this.flags = this.shapeCount = this.objectCount = 0;
    return true;
  }

  value(value: unknown): void {
    if (typeof value !== 'object' || value === null) return this.primitive(value);
    if (this.writeIfSeen(value)) return;
    if (++this.depth > Limit.Depth) throw tooDeep();
    if (Array.isArray(value)) this.array(value);
    else if (isOrdinary(value)) this.object(value as Fields);
    else this.builtIn(value);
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

  /** Writes a reference to an object that was met before. Numbers any other. */
  private writeIfSeen(object: object): boolean {
    const count = this.objectCount;
    if (count < MAX_LISTED_OBJECTS) {
      const listed = this.listed;
      for (let i = 0; i < count; i++) if (listed[i] === object) return this.reference(i);
      listed[count] = object;
    } else {
      const numbers = (this.numbers ??= new Map(this.listed.map((item, i) => [item, i])));
      const number = numbers.get(object);
      if (number !== undefined) return this.reference(number);
      if (count === Limit.Objects) throw tooManyObjects();
      numbers.set(object, count);
    }
    this.objectCount = count + 1;
    return false;
  }

  private reference(number: number): true {
    this.flags |= Flag.References;
    this.output.head(Tag.Reference, number);
    return true;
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

  private object(object: Fields): void {
    const { writeNext } = this.lastShape;
    if (writeNext === undefined || !writeNext(this, object, true)) this.unforeseen(object);
  }

  private unforeseen(object: Fields): void {
    const keys = Object.keys(object);
    const shape = shapeOf(keys);
    this.lastShape.noteNext(shape);
    if (shape === undefined) return this.properties(Tag.Dictionary, object, keys);
    if (shape.write !== undefined) return void shape.write(this, object, false);
    if (!this.mention(shape)) shape.define(this.output);
    shape.countUse();
    let i = 0;
    try {
      for (; i < keys.length; i++) this.value(object[keys[i]]);
    } catch (thrown) {
      throw atKey(thrown, keys[i]);
    }
  }

  private properties(tag: number, object: object, keys: string[]): void {
    checkPropertyCount(keys.length);
    this.output.head(tag, keys.length);
    let i = 0;
    try {
      for (; i < keys.length; i++) {
        this.output.string(keys[i]);
        this.value((object as Fields)[keys[i]]);
      }
    } catch (thrown) {
      throw atKey(thrown, keys[i]);
    }
  }

  private array(array: unknown[]): void {
    const output = this.output;
    const length = array.length;
    const values = denseElements(array);
    if (values === undefined) {
      output.head(Tag.KeyedArray, length);
      return this.properties(Tag.Dictionary, array, Object.keys(array));
    }
    checkElementCount(length);
    output.head(Tag.Array, length);
    let i = 0;
    try {
      let { view, offset: at, capacity } = output;
      for (let end; i < length; i++) {
        const value = values[i];
        const hasRoom = capacity - at >= Limit.ScalarBytes;
        if (hasRoom && typeof value === 'string' && (end = putShortString(view, at, value)) > 0) {
          at = end;
        } else if (hasRoom && typeof value === 'number') {
          at = putNumber(view, at, value);
        } else {
          output.offset = at;
          this.value(value);
          ({ view, offset: at, capacity } = output);
        }
      }
      output.offset = at;
    } catch (thrown) {
      throw atStep(thrown, `[${i}]`);
    }
  }

  private builtIn(value: object): void {
    const output = this.output;
    if (value instanceof Attachment) {
      output.head(Tag.Attachment, output.writer.attach(value));
    } else if (ArrayBuffer.isView(value)) {
      if (!Buffer.isBuffer(value)) return (this.memory ??= new SentMemory(output)).writeView(value);
      checkSendable(value.buffer);
      output.byte(Tag.Buffer);
      output.bytes(value);
    } else if (types.isDate(value)) {
      output.byte(Tag.Date);
      output.number(Date.prototype.getTime.call(value));
    } else if (types.isMap(value)) {
      this.collection(Tag.Map, Map.prototype.entries.call(value));
    } else if (types.isSet(value)) {
      this.collection(Tag.Set, Set.prototype.values.call(value));
    } else if (types.isAnyArrayBuffer(value)) {
      (this.memory ??= new SentMemory(output)).writeArrayBuffer(value);
    } else if (value instanceof Error || types.isNativeError(value)) {
      output.byte(Tag.Error);
      const { hidden, enumerable } = writeBareError(output, value);
      this.properties(Tag.Dictionary, value, hidden);
      this.properties(Tag.Dictionary, value, enumerable);
    } else if (types.isRegExp(value)) {
      output.byte(Tag.RegExp);
      output.string(value.source);
      output.string(value.flags);
    } else if (types.isBoxedPrimitive(value)) {
      output.byte(Tag.Boxed);
      this.primitive(value.valueOf());
    } else if (isForeignAttachment(value)) {
      throw new Refusal(describeForeign(value), ONE_COPY_ADVICE);
    } else {
      throw new Refusal(`an object of type ${classNameOf(value)}`, 'Convert it to plain data.');
    }
  }

  private collection(tag: Tag.Map | Tag.Set, iterator: Iterable<unknown>): void {
    // A copy, because a getter may change the collection once its size is written.
    const items = [...iterator];
    this.output.head(tag, items.length);
    let i = 0;
    let part = 'values';
    try {
      for (; i < items.length; i++) {
        if (tag === Tag.Set) {
          this.value(items[i]);
        } else {
          const entry = items[i] as [unknown, unknown];
          part = 'keys';
          this.value(entry[0]);
          part = 'values';
          this.value(entry[1]);
        }
      }
    } catch (thrown) {
      throw atStep(thrown, `.${part}()[${i}]`);
    }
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

function isOrdinary(value: object): boolean {
  // Two cached loads settle the usual case, where asking for the prototype is a call into V8.
  if (value.constructor === Object && !(Symbol.toStringTag in value)) return true;
  const prototype: object | null = Object.getPrototypeOf(value);
  if (prototype === Object.prototype) return true;
  if (prototype === null) return !types.isExternal(value);
  return !(value instanceof Attachment) && isOrdinaryPrototype(prototype);
}
