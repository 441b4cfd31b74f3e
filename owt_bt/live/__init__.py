"""Paper trading: the strategies of a backtest on candles as they close, kept in a journal."""
