//! The workers that are connected, as far as the queue needs to know them.

use std::collections::HashMap;

use mmsb_pass::Isa;

#[derive(Default)]
pub struct Workforce {
    pub workers: usize,
    /// The workers that have each instruction set, and their threads.
    by_isa: HashMap<Isa, (usize, usize)>,
    /// Those that can take part in the running job.
    pub at_work: usize,
    /// How many have ever joined.
    pub joinings: u64,
}

impl Workforce {
    pub fn add(&mut self, isas: &[Isa], threads: usize) {
        self.workers += 1;
        for &isa in isas {
            let (workers, all_threads) = self.by_isa.entry(isa).or_default();
            *workers += 1;
            *all_threads += threads;
        }
    }

    pub fn workers_with(&self, isa: Isa) -> usize {
        self.by_isa.get(&isa).map_or(0, |&(workers, _)| workers)
    }

    /// `preferred` if any worker has it, and otherwise the fastest of the sets that most threads have.
    pub fn choose_isa(&self, preferred: Option<Isa>) -> Option<Isa> {
        let is_offered = |isa: &Isa| self.by_isa.contains_key(isa);
        let slowest_first = Isa::ALL.into_iter().rev().filter(is_offered);
        let commonest = slowest_first.max_by_key(|isa| self.by_isa[isa].1);
        preferred.filter(is_offered).or(commonest)
    }
}
