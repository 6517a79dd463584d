import { Slot, wish } from '../addon';

const holders = { count: 0 };

/** One reason for the process to stay alive. */
export class KeepAlive {
  isHeld = false;

  set(held: boolean): void {
    if (held === this.isHeld) return;
    this.isHeld = held;
    holders.count += held ? 1 : -1;
    if (holders.count === (held ? 1 : 0)) wish(Slot.KeepsAlive, held);
  }
}
