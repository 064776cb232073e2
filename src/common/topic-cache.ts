import { budgetFor } from "./memory-budget.ts";

/** Bytes that an entry costs beside its topic and its value. */
const ENTRY = 64;

/** Remembers what was worked out for each topic. Publishers choose the topics, so it is emptied when it is full. */
export class TopicCache<Value> {
  private readonly known = new Map<string, Value>();
  private bytes = 0;

  constructor(
    private readonly compute: (topic: string) => Value,
    private readonly bytesOf: (value: Value, topic: string) => number = () => 0,
  ) {}

  get(topic: string): Value {
    return this.known.get(topic) ?? this.add(topic);
  }

  clear(): void {
    this.known.clear();
    this.bytes = 0;
  }

  private add(topic: string): Value {
    const value = this.compute(topic);
    if (this.bytes >= budgetFor("topicCache")) this.clear();
    this.bytes += ENTRY + topic.length + this.bytesOf(value, topic);
    this.known.set(topic, value);
    return value;
  }
}
