// A swaption's pathwise deltas and vegas, by the quicker of QuantLib's two engines for vegas.

#pragma once

#include "work.hpp"

#include <ql/models/marketmodels/pathwiseaccountingengine.hpp>
#include <ql/models/marketmodels/pathwisemultiproduct.hpp>

// QuantLib's own pathwise product would price every coterminal swaption at once.
class PathwiseSwaption : public MarketModelPathwiseMultiProduct {
  public:
    explicit PathwiseSwaption(const Work& work) : work_(&work) {}
    std::vector<Size> suggestedNumeraires() const override {
        return moneyMarketMeasure(evolution());
    }
    const EvolutionDescription& evolution() const override { return work_->model->evolution(); }
    std::vector<Time> possibleCashFlowTimes() const override {
        return {work_->periods * work_->accrual};
    }
    Size numberOfProducts() const override { return 1; }
    Size maxNumberOfCashFlowsPerProductPerStep() const override { return 1; }
    bool alreadyDeflated() const override { return false; }
    void reset() override { done_ = 0; }
    bool nextTimeStep(const CurveState& curve, std::vector<Size>& counts,
                      std::vector<std::vector<CashFlow>>& flows) override {
        const Size first = work_->periods - 1;
        const bool expires = ++done_ == work_->periods;
        counts[0] = expires && curve.coterminalSwapRate(first) > work_->strike;
        if (counts[0]) {
            std::vector<Real>& amount = flows[0][0].amount;
            flows[0][0].timeIndex = 0;
            std::fill(amount.begin(), amount.end(), 0.0);
            for (Size rate = curve.numberOfRates(); rate-- > first;) {
                const Real annuity = work_->accrual * curve.discountRatio(rate + 1, first);
                const Real forward = curve.forwardRate(rate);
                amount[0] += annuity * (forward - work_->strike);
                amount[rate + 1] = annuity - amount[0] / (1.0 / work_->accrual + forward);
            }
        }
        return expires;
    }
    std::unique_ptr<MarketModelPathwiseMultiProduct> clone() const override {
        return std::make_unique<PathwiseSwaption>(*this);
    }

  private:
    const Work* work_;
    Size done_ = 0;
};

// The last rate's delta, and its standard error.
inline std::pair<Real, Real> lastDelta(const Work& work, const Generators& generators, Size paths) {
    const auto& model = work.model;
    std::vector<std::vector<Matrix>> bumps(model->numberOfSteps());
    for (Size step = 0; step < bumps.size(); ++step)
        for (Size rate = 0; rate < model->numberOfRates(); ++rate) {
            Matrix bump(model->numberOfRates(), work.factors, 0.0);
            std::copy_n(model->roots[step].row_begin(rate), work.factors, bump.row_begin(rate));
            bumps[step].push_back(bump);
        }
    auto evolver = ext::make_shared<LogNormalFwdRateEuler>(model, generators,
                                                           moneyMarketMeasure(model->evolution()));
    PathwiseVegasOuterAccountingEngine engine(evolver, PathwiseSwaption(work), model, bumps,
                                              1.0 / (1.0 + work.accrual * work.firstForward));
    std::vector<Real> means, errors;
    engine.multiplePathValues(means, errors, paths);
    return {means[model->numberOfRates()], errors[model->numberOfRates()]};
}
