source: {path: carphone, frames: 8, skip: 4}
channel: {kind: bernoulli, loss: 0.1}
decoder: {concealment: copy}
sweep:
  descriptions: [temporal, polyphase]
trials: 4
