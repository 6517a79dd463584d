//! The benchmark's workloads on the Rust crate, with the same values, checks and flow control.
//! Usage: rust-peer WORKLOAD WINDOW WARM_UP_MS MEASURE_MS [-- COMMAND...]
//! The other side is this program again, or COMMAND. Either gets the four arguments and a name.

use ipc_channel::ipc::{
    self, IpcBytesReceiver, IpcBytesSender, IpcOneShotServer, IpcReceiver, IpcSender,
};
use serde::{de::DeserializeOwned, Deserialize, Serialize};
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

#[derive(Serialize, Deserialize)]
struct Move {
    id: u32,
    kind: String,
    x: f64,
    y: f64,
    tags: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Row {
    key: u32,
    name: String,
    city: String,
    score: f64,
    active: bool,
}

#[derive(Serialize, Deserialize)]
struct Record {
    id: u32,
    rows: Arc<Vec<Row>>,
}

fn make_move(id: u32) -> Move {
    Move {
        id,
        kind: "move".into(),
        x: 1.5,
        y: -2.25,
        tags: vec!["a".into(), "b".into()],
    }
}

fn make_rows(seed: u32) -> Vec<Row> {
    (seed * 20..seed * 20 + 20)
        .map(|key| Row {
            key,
            name: format!("Zoë Müller-Łącka {key}"),
            city: format!("東京都 {key} 番地"),
            score: key as f64 / 7.0,
            active: key % 2 == 0,
        })
        .collect()
}

trait Wire: Serialize + DeserializeOwned {}
impl<T: Serialize + DeserializeOwned> Wire for T {}

struct Run {
    args: Vec<String>,
    partner: Vec<String>,
}

impl Run {
    fn number(&self, index: usize) -> u32 {
        self.args[index].parse().unwrap()
    }

    /// Runs `child` in a new process with the first of `ends`, and `step` here until time is up.
    /// `step` gets the count so far and returns how many it added. Prints the rate.
    fn measure<C: Wire, P>(
        &self,
        ends: impl FnOnce() -> (C, P),
        child: impl FnOnce(C),
        mut step: impl FnMut(&P, u32) -> u32,
    ) {
        if let Some(name) = self.args.get(4) {
            let (tx, rx) = ipc::channel::<C>().unwrap();
            IpcSender::connect(name.clone()).unwrap().send(tx).unwrap();
            return child(rx.recv().unwrap());
        }
        let (server, name) = IpcOneShotServer::<IpcSender<C>>::new().unwrap();
        let mut process = Command::new(&self.partner[0])
            .args(&self.partner[1..])
            .args(&self.args)
            .arg(name)
            .spawn()
            .unwrap();
        let (theirs, ours) = ends();
        server.accept().unwrap().1.send(theirs).unwrap();

        let mut count = 0;
        let mut rate_over = |milliseconds: u32| {
            let (start, before) = (Instant::now(), count);
            while start.elapsed() < Duration::from_millis(milliseconds.into()) {
                count += step(&ours, count);
            }
            (count - before) as f64 / start.elapsed().as_secs_f64()
        };
        rate_over(self.number(2));
        let rate = rate_over(self.number(3));
        process.kill().unwrap();
        process.wait().unwrap();
        println!("{{\"rate\":{rate}}}");
    }

    fn stream<S: Wire, R>(
        &self,
        (tx, rx): (S, R),
        mut send: impl FnMut(&S, u32),
        check: impl Fn(&R, u32),
    ) {
        let window = self.number(1);
        let (ack, acks) = ipc::channel::<u32>().unwrap();
        self.measure(
            || ((tx, acks), (rx, ack)),
            |(tx, acks): (S, IpcReceiver<u32>)| {
                for id in 0.. {
                    if id >= 2 * window && id % window == 0 {
                        acks.recv().unwrap();
                    }
                    send(&tx, id);
                }
            },
            |(rx, ack), count| {
                (count..count + window).for_each(|id| check(rx, id));
                ack.send(count).unwrap();
                window
            },
        );
    }
}

fn main() {
    let mut args: Vec<String> = std::env::args().skip(1).collect();
    let partner = match args.iter().position(|arg| arg == "--") {
        Some(at) => args.split_off(at).split_off(1),
        None => vec![std::env::current_exe().unwrap().display().to_string()],
    };
    let run = Run { args, partner };
    match run.args[0].as_str() {
        "objects" => run.stream(
            ipc::channel::<Move>().unwrap(),
            |tx, id| tx.send(make_move(id)).unwrap(),
            |rx, id| {
                let value = rx.recv().unwrap();
                assert!(value.id == id && value.y == -2.25 && value.tags[1] == "b");
            },
        ),
        "records" => run.stream(
            ipc::channel::<Record>().unwrap(),
            {
                let pool: Vec<_> = (0..1000).map(|seed| Arc::new(make_rows(seed))).collect();
                move |tx: &IpcSender<Record>, id| {
                    tx.send(Record {
                        id,
                        rows: pool[id as usize % 1000].clone(),
                    })
                    .unwrap()
                }
            },
            |rx, id| {
                let value = rx.recv().unwrap();
                assert!(value.id == id && value.rows[19].key == id % 1000 * 20 + 19);
            },
        ),
        "round-trip" => run.measure(
            || {
                let (request, requests) = ipc::channel::<Move>().unwrap();
                let (answer, answers) = ipc::channel::<Move>().unwrap();
                ((requests, answer), (request, answers))
            },
            |(requests, answer)| loop {
                answer.send(requests.recv().unwrap()).unwrap();
            },
            |(request, answers), id| {
                request.send(make_move(id)).unwrap();
                assert_eq!(answers.recv().unwrap().id, id);
                1
            },
        ),
        "reply" => run.measure(
            || {
                let (request, requests) = ipc::channel::<(u32, IpcSender<u32>)>().unwrap();
                (requests, request)
            },
            |requests| loop {
                let (id, reply) = requests.recv().unwrap();
                reply.send(id).unwrap();
            },
            |request, id| {
                let (reply, answers) = ipc::channel().unwrap();
                request.send((id, reply)).unwrap();
                assert_eq!(answers.recv().unwrap(), id);
                1
            },
        ),
        bytes => {
            let size: usize = bytes.strip_prefix("bytes-").unwrap().parse().unwrap();
            let mut block = vec![7u8; size];
            run.stream(
                ipc::bytes_channel().unwrap(),
                |tx: &IpcBytesSender, id| {
                    (block[0], block[size - 1]) = (id as u8, id as u8);
                    tx.send(&block).unwrap()
                },
                |rx: &IpcBytesReceiver, id| {
                    let value = rx.recv().unwrap();
                    assert!(
                        value.len() == size && value[0] == id as u8 && value[size - 1] == id as u8
                    );
                },
            )
        }
    }
}
