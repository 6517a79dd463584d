import { tooManyObjects } from './failures';
import { Limit } from './format';

const enum Size {
  /** Up to this many objects, a loop is quickest. */
  Few = 8,
  /** Up to this many, V8's own search of a list is quicker than filling a Map. */
  Listed = 128,
  /** A fuller Map is a large object to V8, whose fresh pages cost more than asking several Maps. */
  Table = 4096,
}

/** The last of so many Maps grows without bound. */
const MAX_TABLES = 8;

type Table = Map<object, number>;

/** Numbers the objects of a message in the order in which they begin. */
export class SeenObjects {
  count = 0;
  private readonly few = new Array<object | undefined>(Size.Few).fill(undefined);
  private list: (object | undefined)[] | undefined = undefined;
  /** The last takes new objects. */
  private tables: Table[] | undefined = undefined;
  /** What has entered the tables since the first `mark`. */
  private journal: object[] | undefined = undefined;

  /** Returns the number of an object that was met before. Numbers any other, and returns -1. */
  add(object: object): number {
    const count = this.count;
    if (count >= Size.Few) return count < Size.Listed ? this.toList(object) : this.toTable(object);
    const few = this.few;
    for (let i = 0; i < count; i++) if (few[i] === object) return i;
    few[count] = object;
    this.count = count + 1;
    return -1;
  }

  reset(): void {
    const few = this.few;
    for (let i = Math.min(this.count, Size.Few) - 1; i >= 0; i--) few[i] = undefined;
    this.list = this.tables = this.journal = undefined;
    this.count = 0;
  }

  /** Returns a function that forgets every object added from now on. */
  mark(): () => void {
    const { count } = this;
    const journal = (this.journal ??= []);
    const journalLength = journal.length;
    return () => {
      for (const object of journal.splice(journalLength)) {
        this.tables?.some((table) => table.delete(object));
      }
      this.count = count;
      this.few.fill(undefined, count);
      if (count <= Size.Listed) this.tables = undefined;
      if (count <= Size.Few) this.list = undefined;
      else this.list?.splice(count);
    };
  }

  private toList(object: object): number {
    const list = (this.list ??= this.few.slice());
    const number = list.indexOf(object);
    if (number < 0) this.count = list.push(object);
    return number;
  }

  private toTable(object: object): number {
    const tables = this.tables ?? this.firstTable();
    for (let i = 0; i < tables.length; i++) {
      const number = tables[i].get(object);
      if (number !== undefined) return number;
    }
    if (this.count === Limit.Objects) throw tooManyObjects();
    let table = tables[tables.length - 1];
    if (table.size === Size.Table && tables.length < MAX_TABLES) tables.push((table = new Map()));
    table.set(object, this.count++);
    this.journal?.push(object);
    return -1;
  }

  private firstTable(): Table[] {
    const table: Table = new Map();
    this.list!.forEach((object, number) => table.set(object!, number));
    return (this.tables = [table]);
  }
}
