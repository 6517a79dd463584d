exports.add = (a, b) => a + b;

if (process.env.BENCH_RPC === 'synckit') require('synckit').runAsWorker(exports.add);

if (process.argv[2] === 'birpc') {
  import('birpc').then(({ createBirpc }) => {
    createBirpc(exports, {
      post: (data) => process.send(data),
      on: (fn) => process.on('message', fn),
    });
  });
}
