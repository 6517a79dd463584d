export interface Due {
  readonly deadline: number;
  /** Its place in the heap, or -1. */
  index: number;
}

/** A binary heap from which any member can be removed. */
export class Deadlines<T extends Due> {
  readonly #heap: T[] = [];

  get earliest(): T | undefined {
    return this.#heap[0];
  }

  add(item: T): void {
    this.#settle(item, this.#heap.push(item) - 1);
  }

  remove(item: T): void {
    if (item.index < 0) return;
    const last = this.#heap.pop()!;
    if (last !== item) this.#settle(last, item.index);
    item.index = -1;
  }

  /** Puts `item` where it belongs, starting from the vacant place `index`. */
  #settle(item: T, index: number): void {
    const heap = this.#heap;
    for (let parent; index > 0 && heap[(parent = (index - 1) >> 1)].deadline > item.deadline;) {
      this.#put(heap[parent], index);
      index = parent;
    }
    for (let child; (child = 2 * index + 1) < heap.length; index = child) {
      if (child + 1 < heap.length && heap[child + 1].deadline < heap[child].deadline) child++;
      if (heap[child].deadline >= item.deadline) break;
      this.#put(heap[child], index);
    }
    this.#put(item, index);
  }

  #put(item: T, index: number): void {
    this.#heap[index] = item;
    item.index = index;
  }
}
